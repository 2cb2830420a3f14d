"""The operator's settings, read from GOLDLOOP_* environment variables."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlencode, urlsplit

from flask import current_app
from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import Invalid

ENV_PREFIX = "GOLDLOOP_"
_DRIVERS = {
    "sqlite": "sqlite",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "postgresql+psycopg": "postgresql+psycopg",
}

# A shorter secret is not hidden, because the gaps in ordinary words would reveal it.
_SHORTEST_HIDDEN = 6

Proxies = int | tuple[IPv4Network | IPv6Network, ...]


def _proxies(written: str) -> Proxies:
    if written.strip().isdecimal():
        return int(written)
    return tuple(ip_network(part, strict=False) for part in written.replace(",", " ").split())


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _with_hosts_in_query(address: str) -> str:
    """libpq writes several hosts as a:5432,b:5433, which SQLAlchemy reads only from the query."""
    parts = re.fullmatch(r"([^@]*@)?+([^@/?]*,[^@/?]*)(/[^@?]*)?(?:\?(.*))?", address)
    if parts is None:
        return address
    login, hosts, database, query = parts.groups("")
    servers = [urlsplit(f"//{host}") for host in hosts.split(",")]
    try:
        ports = ",".join(str(server.port or 5432) for server in servers)
    except ValueError:
        raise ValueError("the port must be a number") from None
    added = {"host": ",".join(server.hostname or "" for server in servers), "port": ports}
    if "target_session_attrs=" not in query:
        # Else the first host that answers is taken, even if it is a standby.
        added["target_session_attrs"] = "read-write"
    return f"{login}{database or '/'}?{'&'.join(filter(None, (query, urlencode(added))))}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True)

    data_dir: Path = Path("goldloop-data")
    database_url: SecretStr | None = None
    database_pool_size: int | None = Field(None, ge=1, le=1000)
    secret_key: SecretStr | None = None
    public_url: str | None = None
    trusted_proxies: str = ""
    allow_private_addresses: bool = False
    metrics_token: SecretStr | None = None
    log_requests: bool = False

    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_trust_email: bool = False
    password_login: bool = True

    # Wrong passwords in five minutes; 0 is no limit.
    login_limit_account: int = Field(10, ge=0)
    login_limit_address: int = Field(50, ge=0)

    # In a minute; 0 is no limit.
    rate_limit_user: int = Field(600, ge=0)
    rate_limit_guest: int = Field(120, ge=0)
    rate_limit_guest_address: int = Field(3000, ge=0)
    rate_limit_visitor_address: int = Field(300, ge=0)
    rate_limit_api_key: int = Field(0, ge=0)

    llm_model: str | None = None
    llm_api_base: str | None = None
    llm_api_key: SecretStr | None = None
    llm_timeout: float = Field(60, gt=0, le=3600)
    llm_concurrency: int = Field(5, ge=1, le=100)
    llm_temperature: float | None = Field(None, ge=0, le=2)
    llm_context_tokens: int | None = Field(None, ge=4096)

    embedding_model: str | None = None
    embedding_api_base: str | None = None
    embedding_api_key: SecretStr | None = None
    recorded_questions: int = Field(10_000, ge=0, le=100_000)
    embedding_batch_size: int = Field(64, ge=1, le=2048)

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().resolve()

    @field_validator("database_url")
    @classmethod
    def _with_our_driver(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        scheme, _, rest = url.get_secret_value().partition("://")
        if scheme not in _DRIVERS:
            raise ValueError("must start with postgresql:// or sqlite:///")
        if scheme == "sqlite":
            if rest in ("", "/", "/:memory:"):
                raise ValueError("must name a file")
            rest = f"/{Path(rest[1:]).resolve()}"
        elif rest.partition("?")[0].count("@") > 1:
            # Else the driver takes a part of the password for the host, and names it in errors.
            raise ValueError("write an @ in the user name or password as %40")
        else:
            rest = _with_hosts_in_query(rest)
        return SecretStr(f"{_DRIVERS[scheme]}://{rest}")

    @field_validator("embedding_model")
    @classmethod
    def _names_a_model(cls, name: str | None) -> str | None:
        if name is not None and name.strip() in ("local", "local/"):
            raise ValueError("local/ must be followed by a hub name or a folder")
        return name

    @field_validator("public_url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        if not _is_web_address(url) or set(url) & set("?# "):
            raise ValueError("must look like https://example.com or https://example.com/path")
        return url.rstrip("/")

    @field_validator("oidc_issuer")
    @classmethod
    def _issuer_address(cls, url: str | None) -> str | None:
        if url is not None and (not _is_web_address(url) or set(url) & set("?#@ ")):
            raise ValueError("must look like https://login.example.com")
        # Providers' pages often show the address of their description instead.
        return url and url.removesuffix("/.well-known/openid-configuration")

    @field_validator("llm_api_base", "embedding_api_base")
    @classmethod
    def _server_address(cls, url: str | None) -> str | None:
        if url is not None and not _is_web_address(url):
            raise ValueError("must look like http://localhost:8080/v1")
        return url

    @field_validator("llm_api_key", "embedding_api_key", "oidc_client_secret")
    @classmethod
    def _fit_for_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is None:
            return None
        # A key that was read from a file often ends with a line break.
        written = key.get_secret_value().strip()
        if not (written.isascii() and written.isprintable()):
            raise ValueError("holds a character that no key has. Copy it again")
        return SecretStr(written)

    @field_validator("trusted_proxies")
    @classmethod
    def _addresses_or_count(cls, written: str) -> str:
        try:
            _proxies(written)
        except ValueError:
            raise ValueError(
                "must be addresses or networks, such as 127.0.0.1,10.0.0.0/8, or a count of proxies"
            ) from None
        return written

    @model_validator(mode="after")
    def _some_way_to_log_in(self) -> Self:
        if self.oidc_issuer and not self.oidc_client_id:
            raise ValueError("GOLDLOOP_OIDC_CLIENT_ID: must be set with GOLDLOOP_OIDC_ISSUER")
        if not self.oidc_issuer and (self.oidc_client_id or self.oidc_client_secret):
            raise ValueError("GOLDLOOP_OIDC_ISSUER: must be set with the client's id or secret")
        if not (self.password_login or self.oidc_issuer):
            raise ValueError("GOLDLOOP_PASSWORD_LOGIN: can be off only with GOLDLOOP_OIDC_ISSUER")
        return self

    @property
    def proxies(self) -> Proxies:
        return _proxies(self.trusted_proxies)

    def without_secrets(self, text: str) -> str:
        """Hides the configured secrets in text that a library or another server wrote."""
        hidden = [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]
        password = self.sqlalchemy_url.partition("://")[2].rpartition("@")[0].partition(":")[2]
        passwords = [password, *re.findall(r"[?&](?:ssl)?password=([^&]*)", self.sqlalchemy_url)]
        for secret in (*hidden, *passwords, *map(unquote, passwords)):
            if len(secret) >= _SHORTEST_HIDDEN:
                text = text.replace(secret, "[hidden]")
        return text

    @property
    def database_setting(self) -> str:
        """The variable that chose the database."""
        return "GOLDLOOP_DATABASE_URL" if self.database_url else "GOLDLOOP_DATA_DIR"

    @property
    def sqlalchemy_url(self) -> str:
        if self.database_url:
            return self.database_url.get_secret_value()
        return f"sqlite:///{self.data_dir / 'goldloop.db'}"


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        problem = error.errors()[0]
        # A rule between several settings names them itself.
        name = f"{ENV_PREFIX}{problem['loc'][0]}: ".upper() if problem["loc"] else ""
        raise Invalid(name + problem["msg"].removeprefix("Value error, ")) from None


def settings() -> Settings:
    """The running app's settings."""
    current: Settings = current_app.config["GOLDLOOP"]
    return current


def asset_folder(name: str) -> Path:
    """templates, static or migrations: inside the package when installed, else beside it."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
