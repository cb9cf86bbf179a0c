"""Terms, rules, time and contexts. Nothing here reads or writes."""
