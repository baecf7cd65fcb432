import json
import shutil

import jsonschema
import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from scorecard import InputError
from scorecard.scoring.service.app import create_app
from scorecard.scoring.service.champion import Champion
from scorecard.scoring.service.requests import BATCH_ROWS, BODY_BYTES
from scorecard.scoring.service.server import TOKEN, token_for
from scorecard.store import decisions
from tests.scorecard.card.cards import (
    APPLICANT,
    damage,
    fixture_card,
    number_cases,
    publish,
    records,
    smaller,
    text_cases,
    workspace_in,
)

CARD = fixture_card()


@pytest.fixture
def champion(tmp_path):
    champion = Champion(workspace_in(tmp_path).registry, ["loan_id"])
    publish(champion.registry, CARD, "v1")
    champion.refresh()
    return champion


@pytest.fixture
def client(champion):
    return TestClient(create_app(champion, "loans", id="loan_id"))


def served(client):
    answer = client.post("/score", json=APPLICANT)
    assert answer.headers["scorecard-version"] == answer.json()["version"]
    return answer.json()["version"], answer.json()["score"]


def test_one_applicant_and_a_batch_score_as_in_the_library(client):
    numbers = number_cases(CARD).replace(float("inf"), None)
    for table in text_cases(), numbers:
        expected = [row | {"version": "v1"} for row in records(CARD.score(table, points=True))]
        batch = client.post("/score/batch?points=true", json={"applicants": records(table)})
        assert batch.json() == {"results": expected, "version": "v1"}
        assert client.post("/score?points=1", json=records(table)[3]).json() == expected[3]


def test_the_id_is_echoed_and_a_change_is_suggested(client):
    weak = APPLICANT | {"amount": 40000, "utilisation": 90, "loan_id": "007"}
    answer = client.post("/score?change=true", json=weak).json()
    assert answer["loan_id"] == "007"
    assert answer["change"] == CARD.smallest_change(weak)
    assert answer["change"]["changes"]


def test_a_misspelt_field_is_named_with_the_absent_one(client):
    wrong = {name.replace("income", "incme"): value for name, value in APPLICANT.items()}
    answer = client.post("/score/batch", json={"applicants": [APPLICANT, wrong]})
    absent, misspelt = answer.json()["detail"]
    assert (answer.status_code, answer.json()["version"]) == (422, "v1")
    assert absent["loc"] == ["body", "applicants", 1, "income"]
    assert misspelt["msg"] == "'incme' is not a field. Did you mean 'income'?"


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("/score", "", 422, "not valid JSON"),
        ("/score", b"\xff", 422, "UTF-8"),
        ("/score", "[" * 100_000, 422, "not valid JSON"),
        ("/score", '{"age": NaN}', 422, "send null"),
        ("/score", '{"age": 1, "age": 2}', 422, "'age' is given twice"),
        ("/score", '{"\\ud800": 1}', 422, "is not a field"),
        ("/score", "[]", 422, "/score/batch"),
        ("/score", json.dumps(APPLICANT | {"age": [1]}), 422, "'age' takes a number"),
        ("/score?point=true", json.dumps(APPLICANT), 422, "points and change"),
        ("/score", " " * (BODY_BYTES + 1), 413, "2,097,152 bytes"),
        ("/score/batch", json.dumps([APPLICANT]), 422, "applicants"),
        ("/score/batch", json.dumps({"applicants": [{}] * (BATCH_ROWS + 1)}), 413, "up to 1,000"),
        ("/scores", "{}", 404, "openapi.json"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_request_is_explained(client, path, body, status, message):
    answer = client.post(path, content=body)
    assert (answer.status_code, answer.json()["version"]) == (status, "v1")
    assert message in answer.text


def test_it_follows_promotions_and_rollbacks(client, champion):
    publish(champion.registry, smaller(CARD), "v2")
    champion.refresh()
    assert served(client) == ("v2", 12)  # the fields that only v1 reads are still welcome
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    assert schemas["Applicant"]["required"] == ["age"]
    decisions.rollback(champion.registry, "v1", "validator", "test")
    champion.refresh()
    assert served(client) == ("v1", 69)


@pytest.mark.parametrize("fault", ["card", "pointer", "gone", "not a folder"])
def test_it_keeps_the_last_good_card(client, champion, fault):
    registry, root = champion.registry, champion.registry.store.root
    publish(registry, smaller(CARD), "v2")
    sound = shutil.copytree(root, root.with_name("backup"))
    if fault == "card":
        damage(registry, "v2")
    elif fault == "pointer":
        (root / "champion.json").write_text("{")
    else:
        shutil.rmtree(root)
        if fault == "not a folder":
            root.touch()
    champion.refresh()
    assert served(client) == ("v1", 69)
    assert client.get("/ready").json() == {"status": "ready", "store": "failing", "version": "v1"}
    assert "scorecard_store_up 0.0" in client.get("/metrics").text
    root.unlink() if root.is_file() else shutil.rmtree(root, ignore_errors=True)
    sound.rename(root)
    champion.refresh()
    assert (served(client), client.get("/ready").json()["store"]) == (("v2", 12), "ok")


def test_it_keeps_the_card_when_the_bucket_goes(tmp_path, bucket):
    champion = Champion(workspace_in(tmp_path, f"s3://{bucket}").registry)
    publish(champion.registry, CARD, "v1")
    champion.refresh()
    champion.registry.store.bucket = "no-such-bucket"
    champion.refresh()
    assert (champion.card.version, "NoSuchBucket" in champion.fault) == ("v1", True)


def test_it_is_alive_but_not_ready_until_a_card_is_published(tmp_path):
    champion = Champion(workspace_in(tmp_path).registry)
    champion.refresh()
    client = TestClient(create_app(champion, "loans"))
    answers = client.get("/health"), client.get("/ready"), client.post("/score", json=APPLICANT)
    assert [each.status_code for each in answers] == [200, 503, 503]
    publish(champion.registry, CARD, "v1")
    champion.refresh()
    assert client.get("/ready").status_code == 200


def test_openapi_describes_the_real_requests_and_answers(client):
    document = client.get("/openapi.json").json()

    def fits(name, content):
        schema = document | {"$ref": f"#/components/schemas/{name}"}
        return jsonschema.Draft202012Validator(schema).is_valid(content)

    batch = {"applicants": records(text_cases(0))}
    assert fits("Batch", batch)
    assert fits("Scores", client.post("/score/batch", json=batch).json())
    assert fits("Error", client.post("/score", json={}).json())
    assert not fits("Applicant", {})
    assert not fits("Applicant", APPLICANT | {"incme": 1})


def test_metrics_count_requests_and_applicants(client):
    client.post("/score/batch", json={"applicants": [APPLICANT, APPLICANT | {"age": "old"}]})
    client.post("/score", json={})
    families = text_string_to_metric_families(client.get("/metrics").text)
    found = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert found["scorecard_requests_total", "/score", "422"] == 1
    assert found["scorecard_decisions_total", "accept", "v1"] == 2
    assert found["scorecard_warnings_total", "v1"] == found["scorecard_champion", "v1"] == 1


def test_a_token_guards_all_but_health_and_readiness(champion):
    client = TestClient(create_app(champion, "loans", token="t" * 16))
    for header in ("", "Bearer wrong", f"Basic {'t' * 16}", "Bearer é".encode()):
        answer = client.post("/score", json=APPLICANT, headers={"Authorization": header})
        assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
    paths = ("/health", "/ready", "/metrics", "/openapi.json")
    assert [client.get(path).status_code for path in paths] == [200, 200, 401, 401]
    client.headers["Authorization"] = f"Bearer {'t' * 16}"
    assert served(client) == ("v1", 69)


def test_a_token_is_required_off_loopback(monkeypatch):
    assert [token_for(host) for host in ("127.0.0.1", "::1", "localhost")] == [None] * 3
    for host in ("0.0.0.0", "::", "", "scores.example"):
        with pytest.raises(InputError, match=TOKEN):
            token_for(host)
    monkeypatch.setenv(TOKEN, "short")
    with pytest.raises(InputError, match="16"):
        token_for("127.0.0.1")
    monkeypatch.setenv(TOKEN, "t" * 16)
    assert token_for("0.0.0.0") == "t" * 16
