"""From a book to a published version: the strategies' runs, and the gate behind them."""
