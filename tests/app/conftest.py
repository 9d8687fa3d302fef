import threading
from contextlib import contextmanager

import pytest
import requests

from netspot.app.serving import listening
from netspot.synthetic.town import write_town


class App:
    """A running app, and what its page would ask of it."""

    def __init__(self, address, once=None):
        self.address, self.once, self.session = address, once, requests.Session()
        self.session.trust_env = False

    def ask(self, method, path, **more):
        return self.session.request(method, self.address + path, timeout=60, **more)

    def start(self, task, **values):
        return self.ask("POST", f"tasks/{task}", json=values).json()["id"]

    def ended(self, job):
        while not (news := self.ask("GET", f"jobs/{job}").json()).keys() & {"answer", "problems"}:
            pass
        return news

    def do(self, task, **values):
        news = self.ended(self.start(task, **values))
        assert "problems" not in news, news
        return news["answer"]

    def upload(self, *paths):
        id = self.ask("POST", "uploads").json()["id"]
        for path in paths:
            self.ask("PUT", f"uploads/{id}", params={"name": path.name}, data=path.read_bytes()).raise_for_status()
        return self.do("choose", upload=id)["files"]

    def fetch(self, job, path):
        answer = self.ask("GET", f"results/{job}/{path}")
        answer.raise_for_status()
        return answer.content


@contextmanager
def running_app():
    with listening() as served:
        thread = threading.Thread(target=served.run)
        thread.start()
        try:
            yield App(served.address, served.once)
        finally:
            served.stop()
            thread.join()


@pytest.fixture(scope="module")
def app():
    with running_app() as running:
        yield running


@pytest.fixture(scope="session")
def raw(tmp_path_factory):
    """The example town's files."""
    folder = tmp_path_factory.mktemp("raw")
    write_town(folder)
    return folder
