//! The editor's side of a conversation with `ame lsp`.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::driver::Sandbox;

pub(crate) struct Editor {
    server: Child,
    output: BufReader<ChildStdout>,
    /// Notifications that came while a response was awaited.
    unread: Vec<Value>,
    legend: Value,
    version: u32,
}

/// A line and a column.
pub(crate) type Place = (u64, u64);

pub(crate) fn position((line, character): Place) -> Value {
    json!({"line": line, "character": character})
}

pub(crate) fn place(position: &Value) -> Place {
    (position["line"].as_u64().unwrap(), position["character"].as_u64().unwrap())
}

impl Editor {
    pub(crate) fn spawn(sandbox: &Sandbox, options: &[&str]) -> Editor {
        let mut command = sandbox.command(&["lsp"]);
        let mut server = command.args(options).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        Editor { server, output, unread: Vec::new(), legend: Value::Null, version: 0 }
    }

    pub(crate) fn start(sandbox: &Sandbox, options: &[&str]) -> Editor {
        let mut editor = Editor::spawn(sandbox, options);
        let capabilities = editor.request("initialize", json!({"capabilities": {}}))["result"]["capabilities"].take();
        assert_eq!(capabilities["textDocumentSync"]["change"], 2);
        editor.legend = capabilities["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
        editor.notify("initialized", json!({}));
        editor
    }

    pub(crate) fn send(&mut self, body: &str) {
        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.server.stdin.as_mut().unwrap().write_all(frame.as_bytes()).unwrap();
    }

    pub(crate) fn receive(&mut self) -> Value {
        let header = self.output.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).last();
        let mut body = vec![0; header.unwrap().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.output.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    pub(crate) fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    pub(crate) fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(&json!({"jsonrpc": "2.0", "id": method, "method": method, "params": params}).to_string());
        loop {
            match self.receive() {
                response if response["id"] == method => return response,
                notification => self.unread.push(notification),
            }
        }
    }

    pub(crate) fn open(&mut self, uri: &str, text: &str) {
        self.version += 1;
        let item = json!({"uri": uri, "languageId": "any", "version": self.version, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": item}));
    }

    pub(crate) fn change(&mut self, uri: &str, changes: Value) {
        self.version += 1;
        let file = json!({"uri": uri, "version": self.version});
        self.notify("textDocument/didChange", json!({"textDocument": file, "contentChanges": changes}));
    }

    pub(crate) fn edit(&mut self, uri: &str, start: Place, end: Place, text: &str) {
        self.change(uri, json!([{"range": {"start": position(start), "end": position(end)}, "text": text}]));
    }

    /// Those of the last `open` or `change`.
    pub(crate) fn diagnostics(&mut self) -> Vec<Value> {
        loop {
            let message = self.unread.pop().unwrap_or_else(|| self.receive());
            assert_eq!(message["method"], "textDocument/publishDiagnostics", "{message}");
            if message["params"]["version"] == self.version {
                return message["params"]["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    /// Where each of the [`Self::diagnostics`] starts.
    pub(crate) fn problems(&mut self) -> Vec<Place> {
        self.diagnostics().iter().map(|diagnostic| place(&diagnostic["range"]["start"])).collect()
    }

    /// Each as `line:column+length type`.
    pub(crate) fn tokens(&mut self, uri: &str, within: Option<(Place, Place)>) -> Vec<String> {
        let range = within.map(|(start, end)| json!({"start": position(start), "end": position(end)}));
        let method = format!("textDocument/semanticTokens/{}", if range.is_some() { "range" } else { "full" });
        let mut response = self.request(&method, json!({"textDocument": {"uri": uri}, "range": range}));
        let data: Vec<usize> = serde_json::from_value(response["result"]["data"].take()).unwrap();
        let (mut line, mut column) = (0, 0);
        let token = |token: &[usize]| {
            (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
            format!("{line}:{column}+{} {}", token[2], self.legend[token[3]].as_str().unwrap())
        };
        data.chunks(5).map(token).collect()
    }

    pub(crate) fn exit(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        // Waiting closes the server's input, which ends it.
        let _ = self.server.wait();
    }
}
