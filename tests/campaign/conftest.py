from textwrap import dedent

import pytest

from qc_core.campaign.plan import load_campaign


@pytest.fixture
def campaign_file(tmp_path, monkeypatch):
    """Writes text or bytes to study.yaml, in a working directory of the test's own."""
    monkeypatch.chdir(tmp_path)

    def write(content):
        path = tmp_path / "study.yaml"
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).encode())
        return path.name

    return write


@pytest.fixture
def load(campaign_file):
    return lambda content: load_campaign(campaign_file(content))
