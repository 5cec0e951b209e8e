import re

import pytest

from daq.monitor.server import Page
from tests.monitor.served import elsewhere, serving


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("local")) as served:
        yield served


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("shared"), host=elsewhere()) as served:
        yield served


def notes(served):
    with served.job.session.lock:
        return [event.message for _, event in served.job.session.journal.events if event.kind == "note"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},  # a name rebound to this PC
        {"Host": "127.0.0.1.elsewhere.example"},
        {"Host": "localhost:80@elsewhere.example"},
        {"Host": ""},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
    ids=str,
)
def test_another_site_can_neither_see_nor_command(local, headers):
    assert local.ask("/api/state", **headers).status == 403
    assert local.ask("/api/note", {"text": "foreign"}, **headers).status == 403
    assert "foreign" not in notes(local)


def test_our_own_names_and_a_link_from_elsewhere_are_served(local):
    assert local.page.url == f"http://127.0.0.1:{local.url.port}/"
    assert local.ask("/", Sec_Fetch_Site="cross-site").status == 200
    for host in ("localhost:9000", "[::1]:9000", local.url.netloc):  # a tunnel may change the port
        assert local.ask("/api/note", {"text": host}, Host=host, Origin=f"http://{host}").status == 200
        assert host in notes(local)


@pytest.mark.parametrize("kind", ["text/plain", "application/x-www-form-urlencoded", ""])
def test_a_form_cannot_command(local, kind):
    assert local.ask("/api/note", {"text": "form"}, Content_Type=kind).status == 415
    assert "form" not in notes(local)


@pytest.mark.parametrize("path", ["/", "/api/state", "/nowhere"])
def test_answers_forbid_framing_referrers_and_foreign_scripts(local, path):
    headers = local.ask(path).headers
    policy = headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert headers["referrer-policy"] == "no-referrer"


@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=%C3%A9%FF"])
def test_on_another_address_nothing_works_without_the_token(shared, query):
    for path in ("/", "/api/state", "/api/updates", "/api/points.csv"):
        assert shared.ask(path + query).status == 401
    assert shared.ask(f"/api/note{query}", {"text": "stranger"}, Host="localhost").status == 401
    assert "stranger" not in notes(shared)


def test_the_token_is_in_the_address_and_is_new_each_time(shared, capfd):
    token = re.fullmatch(r"token=([\w-]{20,})", shared.url.query)[1]
    assert shared.ask(f"/?token={token}").status == 200
    assert shared.ask("/api/note", {"text": "friend"}, Authorization=f"Bearer {token}").status == 200
    assert shared.ask("/api/state", Authorization=f"Bearer {token[:-1]}").status == 401
    assert shared.ask(f"/api/state?token={token}", Host="elsewhere.example").status == 403
    assert token not in "".join(capfd.readouterr())
    with Page(elsewhere(), 0) as another:
        assert token not in another.url
