"""Download a complete file over HTTP, with limits on time, size and retries."""

import logging
import math
import ssl
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from time import monotonic, sleep

import httpx

from ...schemas.errors import ZinsriskError

MAX_BYTES = 50_000_000
MAX_REDIRECTS = 5
MAX_BACKOFF_SECONDS = 60
MAX_RETRY_AFTER_SECONDS = 300
MAX_TIMEOUT_SECONDS = 3600
TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}

log = logging.getLogger(__name__)


class TransientError(Exception):
    """A download error that may not occur again, and is worth a retry."""

    def __init__(self, cause: str, retry_after_seconds: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_seconds = retry_after_seconds


class Downloader:
    """An HTTP client that downloads files from one server."""

    def __init__(self, base_url: str, timeout_seconds: float, retries: int) -> None:
        if not 0 < timeout_seconds <= MAX_TIMEOUT_SECONDS:
            raise ZinsriskError(f"--timeout-seconds must be above 0, at most {MAX_TIMEOUT_SECONDS}")
        if retries < 0:
            raise ZinsriskError("--retries must be 0 or more")
        self._base_url = _validated_base_url(base_url)
        self._timeout_seconds = timeout_seconds
        self._retries = retries
        # Uncompressed, because httpx does not notice a gzip stream that ends early.
        headers = {"User-Agent": f"zinsrisk/{version('zinsrisk')}", "Accept-Encoding": "identity"}
        try:
            self._client = httpx.Client(headers=headers, timeout=timeout_seconds)
        except (OSError, ValueError, ImportError, httpx.InvalidURL) as error:
            raise ZinsriskError(
                f"check HTTPS_PROXY, ALL_PROXY and SSL_CERT_FILE: {error}"
            ) from None

    def close(self) -> None:
        self._client.close()

    def address(self, target: str) -> str:
        """Return a target's URL for use in messages, without a mirror's user and password."""
        return str(httpx.URL(self._base_url + target).copy_with(userinfo=b""))

    def get(self, target: str, inspect: Callable[[bytes], None], may_be_absent: bool) -> bytes:
        """Download a file, and retry after a `TransientError`, which `inspect` may raise too.

        With `may_be_absent`, the status 404 gives an empty body instead of an error.
        """
        attempt = 0
        while True:
            attempt += 1
            try:
                body = self._complete_body(target, may_be_absent)
                inspect(body)
                return body
            except TransientError as error:
                message = f"{self.address(target)}: {error}"
                if attempt > self._retries:
                    raise ZinsriskError(f"{message}. Gave up after attempt {attempt}.") from None
                if error.retry_after_seconds > MAX_RETRY_AFTER_SECONDS:
                    raise ZinsriskError(
                        f"{message}, and asks for a pause of {error.retry_after_seconds:.0f} s. "
                        "Try again then."
                    ) from None
                pause = max(min(2**attempt, MAX_BACKOFF_SECONDS), error.retry_after_seconds)
                log.warning("%s. Trying again in %.0f s.", message, pause)
                sleep(pause)

    def _complete_body(self, target: str, may_be_absent: bool) -> bytes:
        """Return a response's body. If its end is not marked, download it twice and compare."""
        body, is_delimited = self._body(target, may_be_absent)
        # With neither a length nor chunks, a dropped connection looks like the end of the file.
        if not is_delimited and body != self._body(target, may_be_absent)[0]:
            raise TransientError(
                "the answer is cut off: it states no length, and two copies differ"
            )
        return body

    def _body(self, target: str, may_be_absent: bool) -> tuple[bytes, bool]:
        """Return a response's body, and whether a length or chunks mark its end."""
        deadline = monotonic() + self._timeout_seconds
        try:
            with closing(self._open(target)) as response:
                if response.status_code == 404 and may_be_absent:
                    return b"", True
                self._require_success(response, target)
                body = bytearray()
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MAX_BYTES:
                        raise self._refusal(target, f"the answer exceeds {MAX_BYTES:,} bytes")
                    if monotonic() > deadline:
                        raise httpx.ReadTimeout("too slow")
        except httpx.TimeoutException:
            raise TransientError(f"no whole answer within {self._timeout_seconds:g} s") from None
        except (httpx.ConnectError, httpx.ProxyError) as error:
            if _is_untrusted(error):
                cause = f"{error}; SSL_CERT_FILE names the authorities to trust"
                raise self._refusal(target, cause) from None
            raise TransientError(f"cannot connect ({error})") from None
        except (httpx.RequestError, httpx.InvalidURL) as error:
            raise TransientError(f"the answer is cut off or garbled ({error})") from None
        return bytes(body), bool({"content-length", "transfer-encoding"} & set(response.headers))

    def _open(self, target: str) -> httpx.Response:
        """Send a request, follow its redirects, and return the response without reading it.

        httpx's own redirects would read bodies of any size, and would follow from HTTPS to HTTP.
        """
        request = self._client.build_request("GET", self._base_url + target)
        for _ in range(MAX_REDIRECTS + 1):
            response = self._client.send(request, stream=True)
            if response.next_request is None:
                return response
            response.close()
            if response.next_request.url.scheme not in ("https", request.url.scheme):
                raise self._refusal(target, "redirected to an address that is not HTTPS")
            request = response.next_request
        raise self._refusal(target, f"redirected more than {MAX_REDIRECTS} times")

    def _require_success(self, response: httpx.Response, target: str) -> None:
        status = response.status_code
        cause = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
        if status in TRANSIENT_STATUSES:
            raise TransientError(
                cause, _retry_after_seconds(response.headers.get("retry-after", ""))
            )
        if status == 404:
            cause += "; it has no quotes for these dates, or the address has changed"
        if status != 200:
            raise self._refusal(target, cause)

    def _refusal(self, target: str, cause: str) -> ZinsriskError:
        return ZinsriskError(f"{self.address(target)}: {cause}.")


def _validated_base_url(base_url: str) -> str:
    try:
        url = httpx.URL(base_url)
        url.host.encode("idna")
        is_server = url.scheme in ("http", "https") and url.host and (url.port or 0) < 65536
    except (httpx.InvalidURL, UnicodeError):
        is_server = False
    if not is_server or {"?", "#"} & set(base_url):
        raise ZinsriskError("--base-url must look like https://HOST[:PORT][/PATH]")
    return base_url.rstrip("/")


def _is_untrusted(error: BaseException | None) -> bool:
    """Return whether an error was caused by a certificate that could not be verified."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def _retry_after_seconds(retry_after: str) -> float:
    """Return the wait that a `Retry-After` header asks for, as seconds or as a date, or else 0."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        until = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    until = until.replace(tzinfo=until.tzinfo or UTC)
    return math.ceil((until - datetime.now(UTC)).total_seconds())
