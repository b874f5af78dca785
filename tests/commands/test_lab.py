import asyncio
import json
import os
import re
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from helpers import NOTEBOOKS
from lab import server
from tornado.websocket import websocket_connect

from riskkit.cli import main


def test_lab_copies_the_workbook_and_keeps_a_users_changes(tmp_path, capsys):
    assert main(["lab", str(tmp_path), "--no-open"]) == 0
    mine = tmp_path / "notebooks" / NOTEBOOKS[1].name
    assert mine.read_bytes() == NOTEBOOKS[1].read_bytes()
    mine.write_bytes(b"mine")
    assert main(["lab", str(tmp_path), "--no-open"]) == 0
    assert mine.read_bytes() == b"mine"
    assert mine.name in capsys.readouterr().err


def test_student_edition_has_exercises_and_no_solutions(tmp_path):
    assert main(["lab", str(tmp_path), "--without-solutions", "--no-open"]) == 0
    for each in NOTEBOOKS[:-1]:
        text = (tmp_path / "notebooks" / each.name).read_text(encoding="utf-8")
        exercises = re.findall(r"\*\*Exercise \d+\.\*\*", each.read_text(encoding="utf-8"))
        assert len(exercises) >= 3 and all(title in text for title in exercises)
        assert "<summary>Solution" not in text


@pytest.mark.skipif(os.name != "posix", reason="elsewhere JupyterLab is a child process")
@pytest.mark.parametrize(
    ("arguments", "folder", "passed"),
    [
        ("--port 8899", "riskkit-workbook", ["--port=8899"]),
        ("--port=8899", "riskkit-workbook", ["--port=8899"]),
        ("--port 8899 course", "course", ["--port=8899"]),
        ("course --ip ::1 --no-browser", "course", ["--ip=::1", "--no-browser"]),
        ("--no-browser course", "course", ["--no-browser"]),
        ("--LabApp.default_url /tree -y course", "course", ["--LabApp.default_url=/tree", "-y"]),
    ],
)
def test_other_options_go_to_jupyterlab(arguments, folder, passed, tmp_path, monkeypatch):
    class Started(BaseException):
        pass

    def start(program, command):
        raise Started(command)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", start)
    with pytest.raises(Started) as started:
        main(["lab", "--without-solutions", *arguments.split()])
    command = started.value.args[0]
    assert [each.name for each in tmp_path.iterdir()] == [folder]
    assert command[-len(passed) :] == passed
    keys = [each.partition("=")[0] for each in command]
    assert len(set(keys)) == len(keys)


def test_a_message_of_11_mb_reaches_the_kernel(tmp_path):
    """The FileUpload of ipywidgets sends a file as one such message."""
    size = 11 * 2**20
    header = {"msg_id": "1", "msg_type": "execute_request", "session": "1", "version": "5.3"}
    length = {"n": f"len('{'x' * size}')"}
    message = {"header": header, "parent_header": {}, "metadata": {}, "channel": "shell"}
    message["content"] = {"code": "", "silent": False, "user_expressions": length}

    async def reply_from(address):
        socket = await websocket_connect(address.replace("http", "ws", 1))
        await socket.write_message(json.dumps(message))
        while (text := await socket.read_message()) is not None:
            if (reply := json.loads(text))["msg_type"] == "execute_reply":
                socket.close()
                return reply["content"]["user_expressions"]["n"]["data"]["text/plain"]
        return "the server hung up"

    with server(tmp_path) as address:
        direct = build_opener(ProxyHandler({}))
        kernel = json.load(direct.open(Request(address("/api/kernels"), b"{}"), timeout=120))
        waiting = reply_from(address(f"/api/kernels/{kernel['id']}/channels"))
        assert asyncio.run(asyncio.wait_for(waiting, 120)) == str(size)
