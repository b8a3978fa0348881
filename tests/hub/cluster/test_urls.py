"""URLs with libpq's options."""

import logging
import os
import shutil
import socket
import subprocess
from contextlib import asynccontextmanager

import pytest

from bench.servers.daemon import find_program
from bench.servers.postgres import Postgres
from hub.errors import StorageError
from hub.storage.postgres.database import DatabaseConfig
from hub.storage.postgres.url import parse_url
from tests.support.hub_process import psql, run_hub
from tests.support.wire import join

HARMLESS = (
    "connect_timeout=10&channel_binding=prefer&keepalives=1&keepalives_idle=31"
    "&keepalives_interval=11&keepalives_count=4&tcp_user_timeout=9000&application_name=mine"
    "&fallback_application_name=mine&client_encoding=auto&sslcompression=0&sslsni=1"
    "&sslcertmode=disable&gssencmode=disable&gssdelegation=0&krbsrvname=postgres&replication=off"
    "&requirepeer=postgres&requiressl=0&load_balance_hosts=random&target_session_attrs=read-write"
    "&min_protocol_version=3.0&max_protocol_version=latest&sslnegotiation=postgres&sslcrl=&"
    "hostaddr=127.0.0.1&options=-c%20work_mem%3D5MB&lock_timeout=77s"
)


def openssl(folder, arguments):
    command = [find_program("openssl"), *arguments.split()]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


class TlsPostgres(Postgres):
    """Its certificate is its own authority, and names 127.0.0.1 but not localhost."""

    def _prepare(self):
        super()._prepare()
        openssl(
            data := self.folder / "data",
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=db "
            "-addext subjectAltName=IP:127.0.0.1 -keyout server.key -out server.crt",
        )
        self.certificate = data / "server.crt"
        shutil.chown(data / "server.key", data.stat().st_uid)

    def _command(self):
        return [*super()._command(), "-l", "-k", str(self.folder)]


@pytest.fixture(scope="module")
def secure():
    with TlsPostgres() as server:
        server.url = server.new_database()
        yield server


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.new_database()


@pytest.fixture(autouse=True)
def _no_defaults(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)


@asynccontextmanager
async def session(url):
    connection = await DatabaseConfig(url).connect()
    try:
        yield connection
    finally:
        await connection.close()


async def is_encrypted(url):
    async with session(url) as connection:
        return await connection.fetchval("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")


async def test_a_hub_starts_on_a_url_as_a_provider_prints_it(secure, start_servers, slug):
    url = f"{secure.new_database()}?sslmode=require&channel_binding=require&keepalives_idle=30"
    assert psql(url, "SELECT 1") == ["1"]
    refused = run_hub("serve", port=0, database=url)
    assert (refused.returncode, "with sslrootcert" in refused.stderr) == (1, True), refused.stderr

    (server,) = start_servers(1, database=url, variables={"SSL_CERT_FILE": str(secure.certificate)})
    assert (await (await join(server, slug)).do("add_node", {"id": "a"}))["version"] == 1
    assert "It has no channel binding" in server.log


async def test_options_reach_the_socket_and_the_server_and_the_hubs_own_win(database, caplog):
    async with session(f"{database.replace('127.0.0.1', 'localhost')}?{HARMLESS}") as connection:
        names = "work_mem", "lock_timeout", "application_name", "client_encoding"
        shown = [await connection.fetchval(f"SHOW {name}") for name in names]
        assert shown == ["5MB", "77s", "canvas-hub", "UTF8"]
        read = connection._transport.get_extra_info("socket").getsockopt
        names = "TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT", "TCP_USER_TIMEOUT"
        values = [read(socket.IPPROTO_TCP, getattr(socket, name)) for name in names]
        assert (read(socket.SOL_SOCKET, socket.SO_KEEPALIVE), values) == (1, [31, 11, 4, 9000])
    assert caplog.messages == []


async def test_each_host_has_its_own_time_out(postgres, database):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = database.replace("@", f"@127.0.0.1:{silent.getsockname()[1]},")
        async with session(f"{url}?connect_timeout=1") as connection:
            assert await connection.fetchval("SELECT inet_server_port()") == postgres.port


async def test_a_host_may_be_written_in_each_of_libpqs_ways(secure):
    at, folder = f"127.0.0.1:{secure.port}", str(secure.folder)
    for place, options in (
        ("127.0.0.1", f"port={secure.port}"),
        ("", f"host=127.0.0.1&port={secure.port}"),
        ("", f"hostaddr=127.0.0.1&port={secure.port}"),
        ("", f"host={folder}&port={secure.port}&keepalives_idle=3"),
        (f"{folder.replace('/', '%2F')}:{secure.port}", ""),
    ):
        url = f"{secure.url.replace(at, place)}?{options}"
        assert await is_encrypted(url) == (secure.folder.name not in url)
    assert parse_url("postgresql://[::1]:7/x").hosts == [("::1", 7)]
    assert parse_url("postgresql://one:7,Other/x").hosts == [("one", 7), ("Other", None)]
    assert parse_url("postgresql:///x?host=::1,[::1]:7").hosts == [("::1", None), ("::1", 7)]


async def test_what_demands_tls_gets_it_or_no_connection(secure, database, monkeypatch):
    trusting = f"channel_binding=require&sslrootcert={secure.certificate}"
    assert await is_encrypted(f"{secure.url}?{trusting}&sslmode=allow")
    with pytest.raises(OSError, match="mismatch"):
        await is_encrypted(f"{secure.url.replace('127.0.0.1', 'localhost')}?{trusting}")
    for options in (trusting, "sslrootcert=system", "requiressl=1", "ssl=true"):
        with pytest.raises(OSError, match="rejected SSL"):
            await is_encrypted(f"{database}?{options}")
    with pytest.raises(OSError, match=r"self.signed"):
        await is_encrypted(f"{secure.url}?sslrootcert=system")
    monkeypatch.setenv("SSL_CERT_FILE", str(secure.certificate))
    assert await is_encrypted(f"{secure.url}?sslrootcert=system")


async def test_a_revoked_certificate_is_refused(secure, tmp_path):
    (tmp_path / "ca.conf").write_text("[ca]\ndefault_ca=own\n[own]\ndatabase=index\n")
    (tmp_path / "index").touch()
    (lists := tmp_path / "lists").mkdir()
    authority = (
        f"ca -config ca.conf -md sha256 -cert {secure.certificate} "
        f"-keyfile {secure.certificate.with_suffix('.key')}"
    )
    url = f"{secure.url}?sslrootcert={secure.certificate}&sslcrldir={lists}"
    openssl(tmp_path, listing := f"{authority} -gencrl -crldays 1 -out lists/own.crl")
    openssl(tmp_path, "rehash lists")
    assert await is_encrypted(url)
    openssl(tmp_path, f"{authority} -revoke {secure.certificate}")
    openssl(tmp_path, listing)
    with pytest.raises(OSError, match="revoked"):
        await is_encrypted(url)


@pytest.mark.parametrize(
    "options",
    [
        "require_auth=scram-sha-256",
        "gssencmode=require",
        "sslcertmode=require",
        "sslcertmode=disable&sslcert=hunter2",
        "requirepeer=postgres&host=/nowhere",
        "channel_binding=require&host=/nowhere",
        "channel_binding=require&sslmode=disable",
        "channel_binding=hunter2",
        "hostaddr=127.0.0.1&sslmode=verify-full",
        "hostaddr=127.0.0.1,127.0.0.1",
        "min_protocol_version=3.2",
        "replication=database",
        "connect_timeout=hunter2",
        "keepalives_idle=99999999999",
        "port=1,2",
        "sslrootcert=hunter2&channel_binding=require",
        "ssl_min_protocol_version=hunter2&sslrootcert=system",
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(options):
    with pytest.raises(StorageError, match=options.partition("=")[0]) as refusal:
        parse_url(f"postgresql:///hub?host=localhost&{options}")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("password", ["[hunter2]", "hunter2/", "hunter2?a=", "hunter2#"])
def test_a_password_that_needs_encoding_is_not_quoted(password):
    with pytest.raises(StorageError, match="percent-encode") as refusal:
        parse_url(f"postgresql://hub:{password}@localhost/hub")
    assert "hunter2" not in str(refusal.value)


def test_what_is_ignored_is_named_in_a_warning(caplog, monkeypatch, tmp_path):
    (tmp_path / ".pg_service.conf").write_text("[hub]\nrequire_auth=gss\n")
    monkeypatch.setenv("PGCHANNELBINDING", "require")
    with caplog.at_level(logging.WARNING):
        parsed = parse_url(
            "postgresql://localhost?service=hub&sslsni=0&oauth_client_secret=hunter2"
        )
    assert parsed.dsn == "postgresql://localhost?service=hub"
    for name in ("PGCHANNELBINDING", "require_auth", "sslsni", "oauth_client_secret"):
        assert name in caplog.text
    assert "hunter2" not in caplog.text
