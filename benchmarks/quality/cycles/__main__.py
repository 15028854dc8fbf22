"""auto beside dispatch and cp-sat on unattended machines: python -m benchmarks.quality.cycles"""

from benchmarks.quality.suite import Suite
from tests.support.books.cycles import generated

main = Suite("cycles", "makespan_hours", ("auto", "dispatch", "cp-sat"), generated).main

if __name__ == "__main__":
    main()
