import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from app.retrieval.encoders import default


class ModelHub:
    """Serves the default model's files on loopback, as the Hugging Face hub does."""

    def __init__(self, folder, cache):
        self.folder, self.damaged, self.downloads = folder, False, []
        self.may_send = threading.Event()
        self.may_send.set()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.hub = self
        self.environment = {
            "HF_ENDPOINT": f"http://127.0.0.1:{self._server.server_port}",
            "HF_HUB_CACHE": str(cache),
            "GOLDLOOP_EMBEDDING_MODEL": "",
        }

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.may_send.set()
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_HEAD(self):
        hub, name = self.server.hub, self.path.partition(f"/resolve/{default.REVISION}/")[2]
        if not name:
            self.send_error(404)
            return
        content = (hub.folder / name).read_bytes()
        self.send_response(200)
        self.send_header("X-Repo-Commit", default.REVISION)
        self.send_header("ETag", f'"{hashlib.sha256(content).hexdigest()}"')
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if self.command == "GET":
            hub.downloads.append(name)
            hub.may_send.wait(60)
            self.wfile.write(content[:-1] + b"?" if hub.damaged else content)

    do_GET = do_HEAD  # noqa: N815
