// Starts `bindery lsp` for source files and manifests. The server does everything else.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = vscode.workspace.getConfiguration("bindery");
  const server = { command: settings.get("path"), args: ["lsp", ...settings.get("arguments")] };
  const documentSelector = [
    { scheme: "file", language: "bindery" },
    { scheme: "untitled", language: "bindery" },
    { scheme: "file", pattern: "**/Linker.toml" },
  ];
  client = new LanguageClient("bindery", "Bindery", server, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
