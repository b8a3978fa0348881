"""Hashing and checking passwords, with Argon2id."""

import secrets
import unicodedata
from functools import cached_property
from typing import Annotated

import argon2
from pydantic import AfterValidator, Field, SecretStr

from hub.api.jobs import FairSlots, Requester, in_thread

MIN_LENGTH, MAX_LENGTH = 8, 256


def _of_a_good_length(password: SecretStr) -> SecretStr:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise ValueError(f"a password has {MIN_LENGTH} to {MAX_LENGTH} characters")
    return password


Password = Annotated[SecretStr, Field(max_length=MAX_LENGTH)]
NewPassword = Annotated[
    SecretStr,
    Field(json_schema_extra={"minLength": MIN_LENGTH, "maxLength": MAX_LENGTH}),
    AfterValidator(_of_a_good_length),
]


class Passwords:
    """Each hash takes 64 MB and a core, so addresses take turns, two at a time."""

    def __init__(self) -> None:
        self._hasher = argon2.PasswordHasher(parallelism=1)
        self._slots = FairSlots("passwords", size=1, spare=1, max_waiting=32)

    async def hash(self, password: SecretStr, address: str) -> str:
        async with self._slots.slot(Requester(address, None)):
            return await in_thread(self._hasher.hash, _normalized(password))

    async def matches(self, password: SecretStr, hash: str | None, address: str) -> bool:
        """It takes as long without a hash, so the time does not tell who has an account."""

        def verify() -> bool:
            stand_in = self._stand_in
            try:
                return self._hasher.verify(hash or stand_in, _normalized(password))
            except argon2.exceptions.VerifyMismatchError:
                return False

        async with self._slots.slot(Requester(address, None)):
            return await in_thread(verify)

    @cached_property
    def _stand_in(self) -> str:
        return self._hasher.hash(secrets.token_hex(32))


def _normalized(password: SecretStr) -> str:
    """Keyboards write the same accented letter in different ways."""
    return unicodedata.normalize("NFKC", password.get_secret_value())
