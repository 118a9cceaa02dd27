"""The password and the TLS settings of a server. A password is read here, and kept nowhere."""

from __future__ import annotations

import os
import ssl

from tcu_ros.errors import InputError
from tcu_ros.scenario._readings import Login


def password(login: Login, key: str) -> str | None:
    if login.password_env is None:
        return None
    if not (found := os.environ.get(login.password_env)):
        raise InputError(f"{key}.password_env: the variable that it names is not set; export it")
    return found


def tls(login: Login, key: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=login.ca_file)
    except OSError as error:
        raise InputError(f"{key}.ca_file: {login.ca_file} cannot be used: {error}") from None
