"""What each resource holds and is doing: a pure function of reports, versions and the time.

`state.resume` is the way in. Each step reads the one before:

    published     the work that versions showed, with retractions and requeues applied
    lots          each lot's own reports laid over that work
    shifting      for each resource, unreported work presumed, shifted, frozen or given up
    residue       what all of that has left on the resource
    timeline      the result, for all resources
    models/       what a set-up means for each plant model
    next_problem  the problem that the strategies and the rules are given

An operation is a lot's stretch of work on one resource. It is a fact if it is reported, and else
presumed from the plan. A contact is a time in which a product was on a resource, or may have been,
outside the operations that stand. docs/glossary.md has the other words.
"""
