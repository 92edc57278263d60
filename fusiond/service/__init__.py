"""The daemon: a thin asyncio shell around the pipeline."""
