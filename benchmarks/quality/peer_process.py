"""The entry of a peer's process. Run as __main__, `peer` would define a second `Declined`."""

from benchmarks.quality.peer import main

if __name__ == "__main__":
    main()
