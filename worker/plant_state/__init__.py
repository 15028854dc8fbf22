"""What each resource holds and is doing: a pure function of reports, versions and the time.

`state.resume` is the way in. It reads in this order:

    published   the work that versions showed, with retractions and requeues applied
    timeline    each lot's reports laid over that work, then for each resource:
      shifting    unreported work presumed, shifted, frozen or given up
      residue     what all of that has left on the resource
    models/     what a set-up is for each plant model, and the problem that it is given
"""
