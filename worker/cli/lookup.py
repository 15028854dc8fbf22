"""Finding the plant or version that a command names."""

from sqlalchemy import Connection

from integration.store import books, versions
from integration.store.books import Book
from schemas.errors import quote, refuse, suggest


def book_named(connection: Connection, plant: str | None) -> Book:
    known = books.plant_ids(connection)
    if plant is None and len(known) == 1:
        plant = known[0]
    if plant in known and (book := Book.load(connection, plant)):
        return book
    remedy = suggest(plant or "", known) or "`lotline status` lists the plants."
    message = f"Unknown plant {quote(plant)}." if plant else f"There are {len(known)} plants."
    raise refuse("plant", plant, message, remedy if plant else f"Name one. {remedy}")


def version_of(book: Book, number: int | None) -> versions.Version:
    version = versions.get(book.connection, book.plant.id, number)
    if version is None:
        wanted = "schedule yet" if number is None else f"version {number}"
        remedy = (
            f"Its versions are 1 to {book.version}." if book.version else "See `lotline status`."
        )
        raise refuse("--version", number, f"Plant {book.plant.id} has no {wanted}.", remedy)
    return version
