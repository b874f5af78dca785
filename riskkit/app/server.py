"""A Voilà server for the form and the lessons. It answers only this machine, with the token."""

import contextlib
import logging
import os
import platform
import re
import secrets
import shutil
import signal
import socket
import threading
import webbrowser
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_server.base.handlers import FileFindHandler, JupyterHandler
from tornado import ioloop, web
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from traitlets.config import Config
from voila.app import Voila
from voila.configuration import VoilaConfiguration
from voila.tornado.handler import TornadoVoilaHandler

from ..documents import workbook
from ..support.errors import InputError

HOST = "127.0.0.1"
USUAL_PORT = 8866
FORM = "app/riskkit.ipynb"
_TEMPLATES = Path(__file__).with_name("templates")
# Of Voilà's routes, a page needs its kernel, its theme and the widgets' scripts.
_NEEDED = ("/api/kernels/", "/voila/api/shutdown/", "/voila/api/themes/", "/voila/labextensions/")
# The browser itself refuses whatever a page might ask of another machine.
_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'"
_ABANDONED = 3600  # seconds after which a kernel that no page is connected to is stopped
_WAKE_UP = 500  # milliseconds
_SNAP_BROWSERS = [Path("/snap/bin", name) for name in ("firefox", "chromium", "brave", "opera")]
_LINK_TO_FILE = re.compile(r"(?<!!)\[([^\]\[]+)\]\(\.\./[^)]*\)")
_ADVICE = {
    403: "Open the whole address that `riskkit app` printed, with its token.",
    404: "There is no such page.",
}


def _guarded(handler: Any) -> type[web.RequestHandler]:
    """The handler, but only for requests with the token, or with the cookie that the token sets."""

    class Guarded(handler):
        async def prepare(self) -> None:
            await super().prepare()
            if not self.current_user:
                raise web.HTTPError(403)
            self.xsrf_token  # noqa: B018 - reading it sets the cookie that page.js needs

        def get_login_url(self) -> str:
            raise web.HTTPError(403)  # there is no password to ask for

        def write_error(self, status_code: int, **_: Any) -> None:
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(_ADVICE.get(status_code, "This failed; the terminal may say why."))

    return Guarded


class _Nothing(JupyterHandler):
    def get(self) -> None:
        raise web.HTTPError(404)


class _Contents(JupyterHandler):
    def initialize(self, lessons: list[Path]) -> None:
        self.lessons = lessons

    def get(self) -> None:
        titles = {each.name: _title(each) for each in self.lessons}
        template = self.settings["voila_jinja2_env"].get_template("lessons.html.j2")
        self.finish(template.render(titles=titles))


def _title(lesson: Path) -> str:
    """A notebook's heading, or its file name if it has none or is broken."""
    with contextlib.suppress(OSError, ValueError, LookupError):
        return workbook.title(lesson)
    return lesson.stem


def _without_links_to_files(_: web.RequestHandler, notebook: Any, cwd: str) -> None:
    """Turn links to files into plain text, since no file is served."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK_TO_FILE.sub(r"\1", cell.source)


class _ThisPython(KernelSpecManager):
    """Offers only this Python's kernel. Another one named "python3" may lack riskkit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_dirs=[], **options)


class _Server(Voila):
    template_paths: Any
    sockets: list[socket.socket]

    def load_config_file(self, *_: Any, **__: Any) -> None:
        """Ignore any voila.json, since it could open the server to others."""

    def setup_template_dirs(self) -> None:
        super().setup_template_dirs()
        self.template_paths = [str(_TEMPLATES), *self.template_paths]

    def _page(self, notebook: str, code: bool) -> dict[str, Any]:
        return {
            "notebook_path": notebook,
            "template_paths": self.template_paths,
            "config": self.config,
            "voila_configuration": VoilaConfiguration(parent=self, strip_sources=not code),
        }

    def init_handlers(self) -> list[Any]:
        """The routes: the form, the lessons, and those of Voilà that their pages need."""
        lessons = sorted(Path(self.root_dir).glob("*.ipynb"))
        routes: list[Any] = [
            *(each for each in super().init_handlers() if each[0].startswith(_NEEDED)),
            (
                "/voila/(?:templates/lab/)?static/(.*)",
                FileFindHandler,
                {"path": self.static_paths},
            ),
            ("/", TornadoVoilaHandler, self._page(FORM, code=False)),
            ("/lessons/", _Contents, {"lessons": lessons}),
            *(
                (_route(each), TornadoVoilaHandler, self._page(each.name, code=True))
                for each in lessons
            ),
            (".*", _Nothing),
        ]
        return [(route, _guarded(handler), *options) for route, handler, *options in routes]

    def listen(self) -> None:
        """Serve until Ctrl-C. A closed terminal and SIGTERM act as Ctrl-C does."""
        # A kernel that is killed cannot delete its uploads, so they go into the server's folder.
        os.environ["RISKKIT_UPLOADS"] = self.connection_dir
        for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):  # Windows has no SIGHUP
            signal.signal(getattr(signal, name), signal.default_int_handler)
        # On Windows an idle event loop does not notice Ctrl-C.
        ioloop.PeriodicCallback(lambda: None, _WAKE_UP).start()
        try:
            HTTPServer(self.app).add_sockets(self.sockets)
            self._announce(f"http://{HOST}:{self.sockets[0].getsockname()[1]}/")
            with contextlib.suppress(KeyboardInterrupt):
                ioloop.IOLoop.current().start()
        finally:
            self.stop()

    def stop(self) -> None:
        """Stop the kernels first, since Windows cannot delete a file that a kernel has open."""
        try:
            ioloop.IOLoop.current().run_sync(self.kernel_manager.shutdown_all)
        finally:
            shutil.rmtree(self.connection_dir, ignore_errors=True)

    def _announce(self, root: str) -> None:
        form = f"{root}?token={self.token}"
        print(
            f"The form:    {form}\nThe lessons: {root}lessons/?token={self.token}\n"
            "Keep this window open while you work. Ctrl-C stops the app.",
            flush=True,
        )
        if self.open_browser:
            address = _for_browser(form, Path(self.connection_dir))
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _for_browser(address: str, folder: Path) -> str:
    """The address of a private file that redirects, so that no command line shows the token.

    Under WSL, and as a snap package, a browser cannot open that file. It gets the address itself.
    """
    if "microsoft" in platform.release().lower() or any(map(Path.exists, _SNAP_BROWSERS)):
        return address
    page = folder / "open.html"
    page.write_text(f'<meta http-equiv="refresh" content="0;url={escape(address)}">', "utf-8")
    return page.as_uri()


def _route(lesson: Path) -> str:
    return "/lessons/" + re.escape(quote(lesson.name))


def _sockets(port: int | None) -> list[socket.socket]:
    if port is None:
        with contextlib.suppress(OSError):
            return bind_sockets(USUAL_PORT, HOST)
    try:
        return bind_sockets(port or 0, HOST)
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used ({error.strerror}); choose another, or leave out --port."
        ) from None


def serve(notebooks: Path, port: int | None, open_browser: bool) -> None:
    """Serve a copy of the workbook's `notebooks` until interrupted."""
    sockets = _sockets(port)
    config = Config(
        VoilaConfiguration={
            "allow_template_override": "NO",
            "allow_theme_override": "NO",
            "show_tracebacks": True,
            "kernel_spec_manager_class": _ThisPython,
            "prelaunch_hook": _without_links_to_files,
        },
        MappingKernelManager={"cull_idle_timeout": _ABANDONED},
        KernelManager={
            "autorestart": False,  # a restarted kernel has lost the form, and the page must say so
            "transport_encryption": "auto",  # other users of this machine can reach its ports
        },
        ZMQChannelsWebsocketConnection={"limit_rate": False},
    )
    server = _Server(
        config=config,
        root_dir=str(notebooks),
        token=secrets.token_hex(24),
        open_browser=open_browser,
        log_level=logging.ERROR,
        tornado_settings={
            "allow_remote_access": False,  # refuses a request under another host name
            "headers": {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"},
            "log_function": lambda _: None,  # Tornado would print each address, token and all
        },
    )
    server.sockets = sockets
    logging.getLogger("tornado").setLevel(logging.ERROR)
    server.initialize([])
    server.start()
