from tests.pipeline import make_workspace


def test_only_its_own_names_are_answered(console, tmp_path):
    client = console(make_workspace(tmp_path))
    assert client.get("/static/console.css").status_code == 200
    assert client.get("/static/console.css", headers={"Host": "other.test"}).status_code == 400
    assert client.submit("/nowhere").status_code == 404
    assert "has no such file" in client.get("/models/loans/files/versions/a/b").text
