"""Files as people save them: problems, plants, events, schedules and lot tables."""
