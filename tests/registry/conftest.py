import pytest

from nlp_framework.registry.plugins import registry


@pytest.fixture(autouse=True)
def forget_plugins():
    registry.discover()
    before, files = registry.manager.get_plugins(), set(registry._files)
    yield
    for plugin in registry.manager.get_plugins() - before:
        registry.unregister(plugin)
    for path in registry._files.keys() - files:  # a later test's study would send them to its cluster
        del registry._files[path]
