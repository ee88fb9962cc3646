// A handler for the world `wasi:http/proxy`.

addEventListener("fetch", (event) => event.respondWith(new Response("hello from JavaScript\n")));
