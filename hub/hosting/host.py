"""Starts the extensions inside a hub, and stops them."""

import re
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import Any

from starlette.requests import Request
from starlette.routing import Route

from hub.access.tokens import Tokens
from hub.bus.cluster import Cluster
from hub.calls.aborts import Aborts
from hub.calls.dispatcher import Dispatcher
from hub.calls.registry import OperationRegistry
from hub.gateways.http.resources import RESOURCES, Resource
from hub.hooks import Contributions, EraseHooks, RedactHooks
from hub.hosting.calls import Calls
from hub.hosting.commit_hooks import CommitHookRunner
from hub.hosting.extension import Declarations, Extension, declarations_of
from hub.hosting.injection import Services, as_async, start_service, with_services
from hub.hosting.loading import Installed
from hub.hosting.tokens import TokenChecker, TokenSigner
from hub.hosting.workspaces import Workspaces
from hub.jobs.periodic import repeat
from hub.jobs.tasks import BackgroundTasks
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.rules import CommitHook
from hub_protocol import Limits

_CLOSING_SECONDS = 3.0

Work = Callable[[], Coroutine[Any, Any, None]]


class ExtensionHost:
    """After `start`, it has what the enabled extensions add to the gateways, and their jobs."""

    def __init__(self, installed: Installed, services: Services) -> None:
        self.resources: list[Resource] = []
        self.routes: list[Route] = []
        self.browser_modules: dict[str, Path | None] = {}
        self.jobs: list[Work] = []
        self._installed = installed
        self._shared = services

    async def start(self, stack: AsyncExitStack) -> None:
        for extension in self._installed.extensions:
            declared = declarations_of(extension)
            services = self._first_services(extension, declared)
            for hooks, functions in (
                (self._shared[EraseHooks].functions, declared.erase_hooks),
                (self._shared[RedactHooks].functions, declared.redact_hooks),
                (self._shared[RedactHooks].of_edges, declared.redact_edge_hooks),
            ):
                for function in functions:
                    hooks.append(as_async(with_services(function, services, skip=1)))
            self._shared[RedactHooks].copy_removers += declared.copy_removers
            if self._installed.is_enabled(extension):
                await self._start(extension, declared, services, stack)
            elif not extension.is_shared:
                self._shared[OperationRegistry].close_to_spokes(declared.namespaces)
        _check_routes(self.resources, self._shared[OperationRegistry])

    def _first_services(self, extension: Extension, declared: Declarations) -> dict[type, Any]:
        registry, limits = self._shared[WorkspaceRegistry], self._shared[Limits]
        return {
            **self._shared,
            **{model: self._installed.settings[model] for model in declared.settings},
            Calls: Calls(self._shared[Dispatcher], self._shared[Aborts]),
            TokenChecker: TokenChecker(self._shared[Tokens]),
            TokenSigner: TokenSigner(self._shared[Tokens]),
            Workspaces: Workspaces(registry, extension.name, declared.event_types, limits),
        }

    async def _start(
        self,
        extension: Extension,
        declared: Declarations,
        services: dict[type, Any],
        stack: AsyncExitStack,
    ) -> None:
        name = extension.name
        for factory in declared.services:
            kind, service = await start_service(factory, services, stack)
            services[kind] = service
        # It is closed before the services, so that hooks can finish with their help.
        hook_tasks = BackgroundTasks(f"a hook of the extension {name}")
        stack.push_async_callback(hook_tasks.close, _CLOSING_SECONDS)
        for node_types, function in declared.commit_hooks:
            bound = as_async(with_services(function, services, skip=1))
            runner = CommitHookRunner(f"{name}.{function.__name__}", bound, hook_tasks)
            services[WorkspaceRegistry].rules.add_hook(CommitHook(node_types, runner.notify))
        for namespace in declared.namespaces:
            services[OperationRegistry].add_namespace(
                namespace, services, is_shared=extension.is_shared
            )
        for point, value in declared.contributions:
            is_service = isinstance(value, type) and value in services
            services[Contributions].add(point, services[value] if is_service else value)
        for function, every in declared.jobs:
            work: Any = as_async(with_services(function, services))
            job_name = f"{name}.{function.__name__}"
            self.jobs.append(work if every is None else partial(repeat, job_name, work, every))
        for queue in (each for each in declared.queues if not hasattr(services[each], "_running")):
            raise TypeError(f"{queue.__name__} must call super().__init__(name, at_once=...)")
        self.jobs += (partial(_serve, services[it], services[Cluster]) for it in declared.queues)
        self.resources += declared.resources
        self.routes += (_public_route(*each, services) for each in declared.public_routes)
        self.browser_modules[name] = declared.browser_module or self.browser_modules.get(name)


def _public_route(
    method: str, path: str, function: Callable[..., Any], services: Services
) -> Route:
    bound = as_async(with_services(function, services, skip=1))

    async def endpoint(request: Request) -> Any:
        return await bound(request)

    endpoint.__doc__ = function.__doc__
    return Route(path, endpoint, methods=[method])


def _check_routes(resources: list[Resource], registry: OperationRegistry) -> None:
    def shape(resource: Resource) -> tuple[str, str]:
        return resource.method, re.sub(r"\{.*?\}", "{}", resource.path)

    taken = set(map(shape, RESOURCES))
    for resource in resources:
        route = f"the route {resource.method} {resource.path}"
        if shape(resource) in taken:
            raise ValueError(f"{route} exists already")
        if registry.get(resource.operation) is None:
            raise ValueError(f"{route} calls {resource.operation}, which is no operation")
        taken.add(shape(resource))


async def _serve(queue: Any, cluster: Cluster) -> None:
    await queue.serve(is_alone=cluster.is_alone, was_down=cluster.was_down)
