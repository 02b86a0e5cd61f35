"""`make browser`: run each notebook from top to bottom in JupyterLab, in Chromium."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import sync_playwright

from sbp.core.paths import ROOT
from sbp.study.notebook import VERIFY

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
LAB = [
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
NOTEBOOK = "window.jupyterapp.shell.currentWidget"


@pytest.fixture
def lab(tmp_path):
    """The address of a server on a copy of the notebooks, which verify and write nothing."""
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    settings = tmp_path / "settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port, token = probe.getsockname()[1], secrets.token_hex()
    folders = {"JUPYTERLAB_SETTINGS_DIR": "settings", "JUPYTERLAB_WORKSPACES_DIR": "workspaces"}
    environment = (
        os.environ
        | {k: str(tmp_path / v) for k, v in folders.items()}
        | {VERIFY: "1", "JUPYTER_TOKEN": token}
    )
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--ip=127.0.0.1",
        f"--port={port}",
        *LAB,
    ]
    command += ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with subprocess.Popen(command, cwd=tmp_path / "notebooks", env=environment) as server:
        for _ in range(300):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/{{}}?token={token}"
        server.terminate()


@pytest.mark.parametrize(
    "name", [path.name for path in sorted((ROOT / "notebooks").glob("0[0-4]*.ipynb"))]
)
def test_notebook(lab, name):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "Install Chromium, and put it on the path."
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(
            viewport={"width": 1400, "height": 2400}
        )
        page.goto(lab.format(name))
        page.wait_for_function(
            f"window.jupyterapp && {NOTEBOOK}?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        for command in ("clear-all-cell-outputs", "run-all-cells"):
            page.evaluate(f"window.jupyterapp.commands.execute('notebook:{command}')")
        prompts = page.locator(".jp-CodeCell .jp-InputPrompt").all_inner_texts()
        assert all(prompt.strip("[]: ").isdigit() for prompt in prompts)
        notices = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        assert not re.search("Traceback|Warning", "".join(notices.all_inner_texts()))
        wanted = {"figures": ".jp-RenderedImage img", "tables": ".jp-OutputArea table"}
        if "overview" not in name:
            wanted |= {
                "formulas": "mjx-container",
                "progress bars": ".jp-RenderedText >> text=100%",
            }
        for what, selector in wanted.items():
            page.locator(selector).first.scroll_into_view_if_needed()
            page.screenshot(path=ROOT / "report" / "browser" / f"{name[:2]} {what}.png")
        assert page.locator("mjx-merror").count() == 0
