"""An ERP: set a line up if it is new, release a lot, and wait for Lotline's answer."""

import argparse
import sys

from integration.client import Client
from schemas import events
from schemas.errors import LotlineError
from schemas.outbound import EventRejected


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lot_id")
    parser.add_argument("lot_type")
    parser.add_argument("vials", type=int)
    parser.add_argument("--plant", default="line-1")
    parser.add_argument("--id", help="The event's id. A corrected lot needs a new one.")
    parser.add_argument("--url", help="Default: LOTLINE_REDIS_URL, or the embedded server.")
    parser.add_argument("--key", help="The file of the private key that `erp` signs with.")
    given = parser.parse_args()

    plant = {"id": given.plant, "model": "filling"}
    set_up = events.envelope(events.PLANT_CONFIGURED, given.plant, plant, source="erp")
    lot = {"lot_id": given.lot_id, "lot_type": given.lot_type, "vials": given.vials}
    # The id comes from the business fact, so running this twice releases the lot once.
    event_id = given.id or f"release-{given.plant}-{given.lot_id}"

    with Client(given.url, key_file=given.key) as client:
        # A registered ERP has no right to configure a plant.
        reply = None if given.key else client.send(set_up | {"ifabsent": True})
        if not isinstance(reply, EventRejected):
            reply = client.submit(
                events.LOT_RELEASED, given.plant, lot, source="erp", id=event_id, actor="qa.release"
            )

    if isinstance(reply, EventRejected):
        for error in reply.data.errors:
            print(f"Rejected: {error.field}: {error.message} {error.remedy}", file=sys.stderr)
        return 2
    before = " before" if reply.data.repeat else ""
    print(f"Lot {given.lot_id} was accepted{before}, in audit record {reply.data.audit.sequence}.")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except LotlineError as failure:
        sys.exit(str(failure))
