"""The web application: what it answers, what it refuses, and what every page is given."""

from importlib.metadata import version
from pathlib import Path

from flask import Flask, abort, g, redirect, render_template, request, send_file
from jinja2 import StrictUndefined
from werkzeug import Response
from werkzeug.exceptions import HTTPException, SecurityError

from accounts.confidential import NOTICE
from accounts.problems import InputError
from sam import report
from sam.view import figures, overview, tables, writing
from sam.view.shelf import Shelf

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_ELSEWHERE = (
    "This program answers only its own pages, at the address that it printed. "
    "Paste that address into the browser's address bar.\n"
)
_REPORT_STYLE = Path(report.__file__).with_name("page") / "page.css"
_STYLES_AND_SCRIPTS = ("static", "report_style")


def application(shelf: Shelf) -> Flask:
    app = Flask(__name__)
    app.config.update(TRUSTED_HOSTS=[LOOPBACK, "localhost"], PROVIDE_AUTOMATIC_OPTIONS=False)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals |= {
        "shelf": shelf,
        "notice": NOTICE,
        "version": version("spatial-sam"),
        **writing.GLOBALS,
    }
    for pages in (overview.pages, tables.pages, figures.pages):
        app.register_blueprint(pages)
    app.add_url_rule("/report.css", "report_style", lambda: send_file(_REPORT_STYLE))
    app.before_request(_refuse_other_sites)

    @app.before_request
    def open_build() -> None:
        """A request is answered from one build, whatever is written meanwhile."""
        if request.endpoint not in _STYLES_AND_SCRIPTS:
            g.failures = shelf.failures
            g.contents = shelf.contents(request.args.get("year"))
            g.year = g.contents.build.path.name if shelf.years else ""

    app.after_request(_with_headers)
    app.register_error_handler(InputError, _refused)
    app.register_error_handler(HTTPException, _failed)
    return app


def _refuse_other_sites() -> None:
    """Flask finds a foreign host name when it routes, but would raise that only later."""
    if isinstance(request.routing_exception, SecurityError):
        abort(Response(_ELSEWHERE, 403, mimetype="text/plain"))
    senders = (request.headers[name] for name in ("Origin", "Referer") if name in request.headers)
    site = request.headers.get("Sec-Fetch-Site", "none")
    if site not in ("none", "same-origin") or not all(
        f"{sender}/".startswith(request.host_url) for sender in senders
    ):
        abort(Response(_ELSEWHERE, 403, mimetype="text/plain"))


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if request.endpoint not in _STYLES_AND_SCRIPTS:
        response.headers["Cache-Control"] = "no-store"
    return response


def _refused(error: InputError) -> Response | tuple[str, int]:
    if "contents" in g and not g.contents.build.is_current:
        return redirect(request.url)
    return render_template("refusal.html", problems=error.problems), 400


def _failed(error: HTTPException) -> tuple[str, int]:
    texts = {404: "There is no such page.", 405: "This program only reads."}
    text = texts.get(error.code or 0, "This page could not be made. The terminal may say why.")
    return render_template("refusal.html", problems=[text]), error.code or 500
