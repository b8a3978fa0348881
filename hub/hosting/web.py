"""For the routes that an extension serves to people who have no token yet."""

from typing import TypeVar
from urllib.parse import quote

import pydantic
from starlette.requests import Request
from starlette.responses import Response

from hub.config import HubSettings
from hub.gateways.credentials import Credentials
from hub.gateways.http.cookies import Cookies
from hub.gateways.http.inputs import read_small_json
from hub_protocol.operations import invalid_input

_Model = TypeVar("_Model", bound=pydantic.BaseModel)


class Web:
    def __init__(self, settings: HubSettings, credentials: Credentials, cookies: Cookies) -> None:
        self._limits = settings.limits
        self._public_url = settings.public_url
        self._credentials = credentials
        self._cookies = cookies

    async def body(self, request: Request, model: type[_Model]) -> _Model:
        """Refuses a request from a page of another site, and a body that does not fit."""
        self._credentials.check_origin(request)
        try:
            return model.model_validate(await read_small_json(request, self._limits))
        except pydantic.ValidationError as error:
            raise invalid_input(([*it["loc"]], it["msg"]) for it in error.errors()) from None

    def url(self, request: Request, path: str) -> str:
        """A page of the hub, as a browser reaches it."""
        root = quote(request.scope.get("root_path", ""))
        return (self._public_url or f"{request.url.scheme}://{request.url.netloc}{root}") + path

    def token(self, request: Request) -> str | None:
        """The bearer token or the browser's sign-in, unchecked."""
        return self._credentials.token_of(request)

    def sign_in(self, request: Request, response: Response, token: str) -> Response:
        return self._cookies.sign_in(request, response, token)

    def sign_out(self, request: Request, response: Response) -> Response:
        return self._cookies.sign_out(request, response)
