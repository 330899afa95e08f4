"""Laws that every position obeys, tested on synthetic positions with random terms."""
