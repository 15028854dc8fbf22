"""A simulated plant that follows Lotline's schedules and judges them by what really happened.

It imports nothing of Lotline, and knows it only by JSON events, so they cannot share a mistake.

    models/     what is physically true of each plant model
    floor       the machines and their crew: what really runs
    reports     the way from the floor to Lotline, and what goes wrong on it
    office      the ERP, QA, the planner and engineering: what the business wants
    warehouse   the units that a packing plant really has, and ships
    checks      the published schedule, held against all of that
    plant       lets time pass

Three modes drive it: `run` with every disturbance, `season` with the same months for every
strategy, and `senseless` with events that no floor could send.
"""
