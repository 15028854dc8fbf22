"""What every process needs: settings, logs, the clock, connections and time limits."""
