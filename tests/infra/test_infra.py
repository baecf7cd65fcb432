"""Each deployment file, checked by the tool that can run without Docker, systemd or AWS."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
import uuid
from itertools import chain
from pathlib import Path

import boto3
import pytest
import typer
import yaml
from moto.iam.access_control import IAMPolicy, PermissionResult
from packaging.requirements import Requirement

from flows.cli.main import app
from scorecard.store.decisions import approve
from scorecard.store.registry import Registry
from scorecard.store.verify import verify
from tests.pipeline import make_candidate, make_workspace, store
from tests.scorecard.card.cards import fixture_card, publish, workspace_in
from tests.support import ROOT, SCORECARD, need

pytestmark = pytest.mark.slow

INFRA = ROOT / "infra"


def parses(arguments):
    command = typer.main.get_command(app).commands[arguments[0]]
    return command.make_context(arguments[0], arguments[1:]).params


def words(command):
    """Only the Compose plugin splits a command that is written as a string."""
    return shlex.split(command) if isinstance(command, str) else command


def test_the_compose_file():
    plugin = (
        shutil.which("docker") and not subprocess.run(["docker", "compose", "version"]).returncode
    )
    need(plugin or shutil.which("docker-compose"), "Docker Compose")
    command = [
        *(["docker", "compose"] if plugin else ["docker-compose"]),
        "-f",
        INFRA / "compose.yaml",
        *["--profile", "console"],
        "config",
    ]
    secrets = {
        "POSTGRES_PASSWORD": "p",
        "PREFECT_AUTH": "a:b",
        "SCORECARD_SERVE_TOKEN": "t",
        "MODELS": "/m",
        "SERVE_OPTIONS": "--log /decisions --shadow v2",
        "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
        "AWS_SESSION_TOKEN": "writer",
        "READER_SESSION_TOKEN": "reader",
        "PUBLISHER_SESSION_TOKEN": "publisher",
    }
    assert subprocess.run(command, capture_output=True).returncode, "it must insist on its secrets"
    services = yaml.safe_load(subprocess.check_output(command, env=os.environ | secrets))[
        "services"
    ]
    assert set(services) == {"postgres", "prefect", "runner", "scoring", "console"}
    assert all(
        "127.0.0.1" in str(port) for each in services.values() for port in each.get("ports", [])
    )
    assert [name for name, each in services.items() if "build" in each] == ["prefect"]
    for name, token in (("runner", "writer"), ("scoring", "reader"), ("console", "publisher")):
        given = services[name]["environment"]
        assert (given["AWS_ENDPOINT_URL"], given["AWS_SESSION_TOKEN"]) == (
            "http://127.0.0.1:9",
            token,
        )
        assert parses(words(services[name]["command"]))
    scoring = parses(words(services["scoring"]["command"]))
    assert (scoring["log"], scoring["shadow"]) == ("/decisions", "v2")
    assert all("/decisions" in str(services[name]["volumes"]) for name in ("scoring", "runner"))
    assert services["scoring"]["stop_grace_period"] == "40s"


def test_the_image_copies_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        assert f"COPY {package} /src/{package}\n" in (INFRA / "Dockerfile").read_text()


def test_the_systemd_unit(tmp_path):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    text = (INFRA / "scorecard.service").read_text()
    (unit := tmp_path / "scorecard.service").write_text(
        text.replace("/opt/scorecard/bin/scorecard", str(SCORECARD))
    )
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0 and "scorecard.service" not in done.stderr
    assert parses(shlex.split(text.partition("ExecStart=")[2].splitlines()[0])[1:])


def test_the_template_passes_cfn_lint():
    command = [Path(sys.executable).with_name("cfn-lint"), INFRA / "bucket.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


@pytest.fixture
def stack(s3_endpoint):
    formation = boto3.client("cloudformation")
    body = (INFRA / "bucket.yaml").read_text()
    formation.create_stack(
        StackName=(name := f"s{uuid.uuid4().hex}"),
        TemplateBody=body,
        Capabilities=["CAPABILITY_IAM"],
    )
    outputs = formation.describe_stacks(StackName=name)["Stacks"][0]["Outputs"]
    return {each["OutputKey"]: each["OutputValue"] for each in outputs}


def may(role, action, resource):
    found = boto3.client("iam").get_policy_version(PolicyArn=role, VersionId="v1")
    policy = IAMPolicy(json.dumps(found["PolicyVersion"]["Document"]))
    return policy.is_action_permitted(action, resource) == PermissionResult.PERMITTED


def test_the_runbooks_restore_mends_a_card_within_the_buckets_rules(stack, tmp_path):
    registry = workspace_in(tmp_path, stack["Store"]).registry
    publish(registry, fixture_card(), "v1")
    s3, bucket = boto3.client("s3"), stack["Store"].removeprefix("s3://")
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    card = {"Bucket": bucket, "Key": "loans/versions/v1/card.json"}
    s3.put_object(**card, Body=b"damaged")
    assert verify(registry)

    runbook = (ROOT / "docs" / "operations.md").read_text().splitlines()
    steps = [line.split() for line in runbook if line.startswith("aws s3api")]
    assert [step[2] for step in steps] == [
        "list-object-versions",
        "get-object",
        "delete-object",
        "put-object",
    ]
    assert "--if-none-match" in steps[-1]  # the bucket's policy denies any other write there
    good = s3.list_object_versions(Bucket=bucket, Prefix=card["Key"])["Versions"][-1]["VersionId"]
    content = s3.get_object(**card, VersionId=good)["Body"].read()
    s3.delete_object(**card)
    s3.put_object(**card, Body=content, IfNoneMatch="*")
    assert verify(registry) == []
    arn = f"arn:aws:s3:::{bucket}"
    assert may(stack["Restorer"], "s3:ListBucketVersions", arn)
    for action in ("GetObjectVersion", "DeleteObject", "PutObject", "DeleteObjectVersion"):
        allowed = may(stack["Restorer"], f"s3:{action}", f"{arn}/{card['Key']}")
        assert allowed == (action != "DeleteObjectVersion")


def test_each_role_may_do_what_its_commands_do_and_no_more(stack, tmp_path):
    workspace, calls = make_workspace(tmp_path, store=stack["Store"]), []
    registry = workspace.registry

    def note(params, model, **_):
        if "Key" in params:
            calls.append((f"s3:{model.name}", f"arn:aws:s3:::{params['Bucket']}/{params['Key']}"))

    def roles_that_may(act):
        calls.clear()
        act()
        return {
            role
            for role in ("Trainer", "Publisher", "Reader")
            if all(may(stack[role], *c) for c in calls)
        }

    registry.store.client.meta.events.register("provide-client-params.s3", note)
    assert roles_that_may(lambda: store(workspace, make_candidate(workspace))) == {"Trainer"}
    assert roles_that_may(lambda: approve(registry, registry.names()[0], "V", "r")) == {"Publisher"}
    assert "Reader" in roles_that_may(lambda: registry.card(registry.version()))
    strict = Registry(registry.store, verified_only=True)
    assert roles_that_may(strict.record_verified_only) == {"Trainer", "Publisher"}


def test_each_dependency_has_a_pin_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for line in chain(project["dependencies"], *project["optional-dependencies"].values()):
        wanted = Requirement(line)
        assert wanted.specifier.contains(pins[wanted.name]), line
