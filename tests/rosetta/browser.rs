//! Pages as headless Chromium sees them.

use std::path::PathBuf;
use std::process::Command;

use rosetta_bench::toolchain::find;

use crate::support::{Sandbox, skipped};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --dump-dom";

pub struct Browser(PathBuf);

impl Browser {
    /// Says that `what` is skipped, if there is no browser.
    pub fn find(what: &str) -> Option<Browser> {
        let found = ["chromium", "chromium-browser", "google-chrome"].into_iter().find_map(find);
        if found.is_none() {
            skipped(&format!("{what}: Chromium is not found"));
        }
        found.map(Browser)
    }

    /// What the body of a JavaScript function returns or throws, at the end of `page` in a window so wide.
    pub fn read(&self, sandbox: &Sandbox, page: &str, reader: &str, width: usize) -> String {
        let script = format!(
            r#"<script>{{
            let seen;
            try {{ seen = (() => {{ {reader} }})(); }} catch (error) {{ seen = error.stack; }}
            document.body.append(Object.assign(document.createElement("output"), {{ textContent: seen }}));
            }}</script></body>"#
        );
        sandbox.write("read.html", page.replace("</body>", &script));
        let mut command = Command::new(&self.0);
        command
            .args(FLAGS.split_whitespace())
            .args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        command.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
        command.arg(format!("--window-size={width},800")).arg(sandbox.path("read.html"));
        let dom = String::from_utf8(command.output().unwrap().stdout).unwrap();
        let seen = dom.rsplit_once("<output>").and_then(|(_, rest)| rest.split('<').next());
        seen.unwrap_or("the reader did not run").into()
    }
}
