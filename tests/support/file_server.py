"""Serves a folder's files on this machine, to requests with a login only."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest import mock


@contextmanager
def serving(folder):
    """Gives "host:port". In a process of its own, as QGIS reads while it holds the GIL."""
    with subprocess.Popen([sys.executable, __file__, folder], stdout=subprocess.PIPE) as process:
        try:
            with mock.patch.dict(os.environ, no_proxy="127.0.0.1"):
                yield f"127.0.0.1:{int(process.stdout.readline())}"
        finally:
            process.terminate()


class Files(BaseHTTPRequestHandler):
    def do_GET(self):
        file = Path(sys.argv[1], Path(self.path.split("?")[0]).name)
        if "Authorization" not in self.headers or not file.is_file():
            self.send_error(404)
            return
        data = file.read_bytes()
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        first, last = (
            (int(span[1]), min(int(span[2]), len(data) - 1)) if span else (0, len(data) - 1)
        )
        self.send_response(206 if span else 200)
        self.send_header("Content-Length", str(last + 1 - first))
        self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(data[first : last + 1])

    def do_HEAD(self):
        self.do_GET()


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", 0), Files)
    print(server.server_port, flush=True)
    server.serve_forever()
