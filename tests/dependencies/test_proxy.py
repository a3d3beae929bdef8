from base64 import b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.progress import Progress
from attributeprofiles.dependencies.installer import install
from attributeprofiles.dependencies.libraries import Library
from attributeprofiles.dependencies.proxy import proxy_address, proxy_variables, without_passwords

PASSWORD = "s3cret@:/ word"


@pytest.fixture
def proxy_port(wheels, qgis_site, monkeypatch):
    """A proxy that wants a login, and plays the package index behind it too."""
    wheel = wheels.add_wheel("tiny", "1.0")
    login = "Basic " + b64encode(f"ann:{PASSWORD}".encode()).decode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            page = f'<!DOCTYPE html><a href="/{wheel.name}">{wheel.name}</a>'.encode()
            self.send_response(200 if self.headers["Proxy-Authorization"] == login else 407)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(wheel.read_bytes() if self.path.endswith(".whl") else page)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}/simple")
        yield server.server_port
        server.shutdown()


def test_installs_through_a_proxy_without_showing_the_password(profile, proxy_port):
    log = []

    def install_with(password):
        proxy = proxy_address("http", "127.0.0.1", proxy_port, "ann", password)
        return install(profile, [Library("tiny", "tiny", "1")], None, proxy, Progress(log.append))

    with pytest.raises(ProfileError, match="proxy") as refusal:
        install_with("s3cret-mistyped")
    assert install_with(PASSWORD).added == ["tiny-1.0"]
    assert "s3cret" not in f"{log} {refusal.value}"


def test_passwords_are_hidden_in_every_spelling():
    address = proxy_address("http", "http://proxy.example.org/", 8080, "ann", PASSWORD)
    line = f"{address} refused {PASSWORD} for https://bob:other@example.org/simple"
    assert without_passwords(line, address) == (
        "http://ann:****@proxy.example.org:8080 refused **** for "
        "https://bob:****@example.org/simple"
    )


def test_the_scheme_may_be_left_out():
    assert proxy_variables("example.org:3128")["PIP_PROXY"] == "http://example.org:3128"


@pytest.mark.parametrize("address", ["http://", "a:s3cret/x@host:1", "host:port", "a:s3cret b@c"])
def test_an_unreadable_address_is_refused_without_repeating_it(address):
    with pytest.raises(ProfileError, match="cannot be read") as refusal:
        proxy_variables(address)
    assert "s3cret" not in str(refusal.value)
