from rdfctx import KnowledgeBase


def load_store(store, *files, **options):
    return KnowledgeBase(*files, store=store, keep=True, **options)
