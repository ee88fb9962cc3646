//! The main loop, and the life of a session from `initialize` to `exit`.
//!
//! An edit only marks builds as stale. They are redone when no message is waiting or when a request
//! needs them, so a burst of typing costs one build.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Receiver;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde::Deserialize;
use serde_json::Value;

use super::analysis::LinkSettings;
use super::capabilities::{ClientCapabilities, FixForm};
use super::editor::{Editor, path_of};
use super::features::{self, Publisher, RequestError};
use super::projects::Projects;
use super::protocol::{self, DocumentParams};
use super::transport::{Incoming, send};

pub(super) struct Server {
    stage: Stage,
    /// How many requests the server has made of the editor.
    requests: i32,
    editor: Editor,
    projects: Projects,
    publisher: Publisher,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Starting,
    Running,
    ShutDown,
}

impl Server {
    pub fn new(settings: LinkSettings) -> Self {
        Self {
            stage: Stage::Starting,
            requests: 0,
            editor: Editor::default(),
            projects: Projects::new(settings),
            publisher: Publisher::default(),
        }
    }

    pub fn run(mut self, inbox: &Receiver<Incoming>) -> Result<(), String> {
        match self.serve(inbox) {
            Ok(true) if self.stage != Stage::ShutDown => {
                Err("`exit` came before `shutdown`".into())
            }
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.to_string()),
            _ => Ok(()),
        }
    }

    /// True if the editor said `exit`, and false if it just closed the input.
    fn serve(&mut self, inbox: &Receiver<Incoming>) -> io::Result<bool> {
        while let Ok(first) = inbox.recv() {
            let queue: Vec<_> = [first].into_iter().chain(inbox.try_iter()).collect();
            let cancelled: Vec<_> = queue.iter().filter_map(cancelled_request).collect();
            for incoming in queue {
                match incoming {
                    Ok(Message::Request(request)) => {
                        let is_cancelled = cancelled.contains(&request.id);
                        self.respond(request, is_cancelled)?;
                    }
                    Ok(Message::Notification(notification)) if notification.method == "exit" => {
                        return Ok(true);
                    }
                    Ok(Message::Notification(notification)) if self.stage == Stage::Running => {
                        self.handle_notification(notification)?
                    }
                    Ok(_) => {}
                    Err(malformed) => malformed.reject()?,
                }
            }
            self.catch_up()?;
        }
        Ok(false)
    }

    /// Redoes the stale builds, and publishes what they found.
    fn catch_up(&mut self) -> io::Result<()> {
        if self.stage == Stage::Running
            && let Some(replaced) = self.projects.refresh(&mut self.editor)
        {
            self.publisher.changes(&self.projects, &self.editor).into_iter().try_for_each(send)?;
            // Freeing a large build takes a while, and nobody should wait for that.
            drop(replaced);
        }
        Ok(())
    }

    fn respond(&mut self, request: Request, is_cancelled: bool) -> io::Result<()> {
        let Request { id, method, params } = request;
        let refuse = |code, reason: &str| Err(RequestError(code, reason.to_owned()));
        let answer = match (self.stage, method.as_str()) {
            (Stage::Starting, "initialize") => Ok(self.initialize(&params)),
            (Stage::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "send `initialize` first")
            }
            (Stage::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            (_, "initialize") => refuse(ErrorCode::InvalidRequest, "the server is already running"),
            (_, "shutdown") => {
                self.catch_up()?;
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            _ if is_cancelled => refuse(ErrorCode::RequestCanceled, "the request was cancelled"),
            (_, "workspace/executeCommand")
                if self.editor.capabilities.fix_form == FixForm::Command =>
            {
                self.catch_up()?;
                match catching_panics(|| {
                    features::edit_of_command(params, &self.projects, &self.editor)
                }) {
                    Ok(edit) => {
                        Ok(self.send_request("workspace/applyEdit", edit).map(|()| Value::Null)?)
                    }
                    refusal => refusal,
                }
            }
            _ => {
                self.catch_up()?;
                catching_panics(|| features::answer(&method, params, &self.projects, &self.editor))
            }
        };
        send(match answer {
            Ok(result) => Response::new_ok(id, result),
            Err(RequestError(code, reason)) => Response::new_err(id, code as i32, reason),
        })
    }

    /// Sends a request to the editor. Nothing depends on the response, so it is not awaited.
    fn send_request(&mut self, method: &str, params: Value) -> io::Result<()> {
        let id = RequestId::from(self.requests);
        self.requests += 1;
        send(Request::new(id, method.to_owned(), params))
    }

    fn initialize(&mut self, params: &Value) -> Value {
        self.stage = Stage::Running;
        self.editor.capabilities = ClientCapabilities::declared(&params["capabilities"]);
        self.editor.folders = folders_in(&params["workspaceFolders"]);
        if self.editor.folders.is_empty() {
            self.editor.folders.extend(params["rootUri"].as_str().and_then(path_of));
        }
        protocol::capabilities(&self.editor.capabilities)
    }

    /// A notification has no reply, so one that is unknown or malformed is dropped.
    fn handle_notification(
        &mut self,
        Notification { method, params }: Notification,
    ) -> io::Result<()> {
        match method.as_str() {
            "initialized" => {
                self.projects.note_change_on_disk();
                if self.editor.capabilities.watches_files {
                    self.send_request("client/registerCapability", protocol::file_watchers())?;
                }
            }
            "workspace/didChangeWorkspaceFolders" => {
                let removed = folders_in(&params["event"]["removed"]);
                self.editor.folders.retain(|folder| !removed.contains(folder));
                self.editor.folders.extend(folders_in(&params["event"]["added"]));
                self.projects.note_change_on_disk();
            }
            "workspace/didChangeWatchedFiles" | "textDocument/didSave" => {
                self.projects.note_change_on_disk();
            }
            _ => _ = DocumentParams::deserialize(params).map(|params| self.edit(&method, params)),
        }
        Ok(())
    }

    fn edit(&mut self, method: &str, mut params: DocumentParams) {
        let uri = params.text_document.uri.clone();
        let closed;
        let edited = match method {
            "textDocument/didOpen" => self.editor.open(params.text_document),
            "textDocument/didChange" => (params.content_changes.pop())
                .and_then(|last| self.editor.change(&uri, params.text_document.version, last.text)),
            "textDocument/didClose" => {
                closed = self.editor.close(&uri);
                closed.as_ref()
            }
            _ => None,
        };
        if let Some(document) = edited {
            self.projects.note_edit(document);
            self.publisher.mark_edited(uri);
        }
    }
}

/// Turns a panic into an error response. Answering a request changes no state, so the session can
/// go on.
fn catching_panics(
    answer: impl FnOnce() -> Result<Value, RequestError>,
) -> Result<Value, RequestError> {
    catch_unwind(AssertUnwindSafe(answer)).unwrap_or_else(|_| {
        let reason = "this is a bug; the server's log says where";
        Err(RequestError(ErrorCode::InternalError, reason.to_owned()))
    })
}

fn cancelled_request(incoming: &Incoming) -> Option<RequestId> {
    match incoming {
        Ok(Message::Notification(notification)) if notification.method == "$/cancelRequest" => {
            RequestId::deserialize(&notification.params["id"]).ok()
        }
        _ => None,
    }
}

fn folders_in(list: &Value) -> Vec<std::path::PathBuf> {
    list.as_array()
        .into_iter()
        .flatten()
        .filter_map(|folder| path_of(folder["uri"].as_str()?))
        .collect()
}
