"""Behind an office's proxy, every service comes with a certificate that only the system's store knows."""

import shutil
import ssl
import subprocess
import sys

import pytest

import data_fetch
import netspot
from tests.data_fetch.service import ARCGIS, POINTS, coordinates

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("openssl"), reason="makes a system store with openssl, as on Linux"
)


@pytest.fixture
def certificate(server, tmp_path, monkeypatch):
    """Put the server behind a certificate of its own, and give its file."""
    certificate, key = tmp_path / "office.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=Office -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def accept(plain=server.get_request):
        connection, address = plain()
        return context.wrap_socket(connection, server_side=True), address

    server.get_request, server.url = accept, server.url.replace("http:", "https:")
    for name in ("NETSPOT_OVERPASS_URL", "NETSPOT_NOMINATIM_URL"):
        monkeypatch.setenv(name, server.url)
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    return certificate


@pytest.mark.parametrize("store", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"], ids=["the system's store", "a named file"])
def test_the_offices_certificate_is_trusted(server, certificate, monkeypatch, store):
    monkeypatch.setenv(store, str(certificate))
    usual = ssl.SSLContext
    assert coordinates(data_fetch.events(server.url + ARCGIS)) == POINTS
    with pytest.warns(netspot.NetspotWarning, match="taken to be Town"):
        assert len(data_fetch.streets("Town")) == 11
    assert ssl.SSLContext is usual


@pytest.mark.parametrize("wanted", ["events", "streets"])
def test_a_certificate_that_nobody_trusts_is_refused_and_named_as_the_cause(server, certificate, wanted):
    source = f"{server.url}{ARCGIS}?token=secret" if wanted == "events" else (8.99, 44.99, 9.02, 45.01)
    with pytest.raises(netspot.InputError, match=r"does not trust the certificate.*signed.*REQUESTS_CA_BUNDLE") as told:
        getattr(data_fetch, wanted)(source)
    assert ("secret" in str(told.value), server.asked, sum(server.waits)) == (False, [], 0)
