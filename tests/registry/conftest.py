import pytest

from nlp_framework.registry.plugins import registry


@pytest.fixture(autouse=True)
def forget_plugins():
    registry.discover()
    before = registry.manager.get_plugins()
    yield
    for plugin in registry.manager.get_plugins() - before:
        registry.unregister(plugin)
