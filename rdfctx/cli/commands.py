"""The list of commands."""

SUMMARY = "Reason over RDF in context: when facts hold, and according to whom."
# Each command is the function of that name in its module, which is imported only when it runs.
COMMANDS = {
    "query": ("query", "Run SPARQL, or a DLGP query, on the closure."),
    "chase": ("closure", "Write the annotated closure."),
    "check": ("closure", "List the contradictions, and exit with 1 if there are any."),
    "validate": ("validate", "Check the closure against SHACL shapes, and exit with 1 if it violates one."),
    "scope": ("claims", "Show how much of a context bears a claim out."),
    "support": ("claims", "List the contexts in which a claim's scope reaches a threshold."),
    "explain": ("claims", "Show why a claim holds, or why it fails."),
    "probability": ("probability", "Show how likely each answer to a claim is."),
    "timeline": ("probability", "Show how a claim's probability changes over time."),
    "verdict": ("verdict", "Show when a claim is supported, disputed or refuted, and who says what."),
    "disputes": ("disputes", "Show where sources disagree, what to believe, and who is reliable."),
    "repairs": ("repairs", "Count, list, compare or write the ways to mend contradictory data."),
    "describe": ("describe", "Say what is understood of each file, and write a project file to start from."),
    "annotate": ("publishing", "Put a context on a file or graph."),
    "convert": ("publishing", "Change the syntax, or the style of annotations, without reasoning."),
    "documents": ("documents", "Reason over many documents, each with just its own imports."),
    "load": ("store", "Import files into a store, to ask it with --store."),
    "rules": ("store", "List, add, replace or remove the rules of a store."),
    "history": ("store", "List the writes to a store, or erase its older states."),
    "backup": ("store", "Copy a store, with its rules, also while it is served."),
    "serve": ("serve", "Run a SPARQL endpoint."),
    "pull": ("remote", "Read graphs from a SPARQL endpoint into a file."),
    "push": ("remote", "Write the annotated closure to a graph of a SPARQL endpoint."),
}
