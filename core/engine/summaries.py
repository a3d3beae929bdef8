"""A pass over a stack's channels that finds their ranges, and caches those that are slow."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ..features.recipe import Stack
from ..image import Pixels, Window
from ..progress import Progress
from .channel_cache import ChannelCache
from .runner import Runner
from .scene import Summary, SurveyedScene, blocks_of


def summarise(
    runner: Runner, scene: SurveyedScene, stack: Stack, progress: Progress
) -> tuple[SurveyedScene, list[Summary]]:
    """Summarise each channel. Returns the scene to use from now on, and the summaries."""
    cache = None
    if _should_cache(runner, scene, stack) and not stack.levels:
        cache = ChannelCache(stack)
        runner.at_end(cache.close)
    depth = scene.depth(stack, list(range(len(stack.channels))))
    blocks = blocks_of(scene.box, depth, scene.coverage)
    task = partial(_summarise_block, scene, stack, cache is not None)
    facts = None if cache else ("summaries", stack, blocks)
    results = runner.map(task, blocks, len(blocks), progress, kept_as=facts)
    summaries: list[Summary] = []
    for index, (found, channels) in enumerate(results):
        summaries = list(map(Summary.merged, summaries, found)) if summaries else found
        if cache:
            cache.add(blocks[index], channels)
    return (replace(scene, cache=cache) if cache else scene), summaries


def with_cache(
    runner: Runner, scene: SurveyedScene, stack: Stack, progress: Progress
) -> SurveyedScene:
    """Cache the stack's channels if they are slow to make, and return the scene that has them."""
    if not _should_cache(runner, scene, stack):
        return scene
    return summarise(runner, scene, replace(stack, levels=0), progress)[0]


def _should_cache(runner: Runner, scene: SurveyedScene, stack: Stack) -> bool:
    """Tell whether to cache the channels now. Workers compute them faster than they are sent."""
    if runner.cluster or (scene.cache and scene.cache.holds(stack)):
        return False
    return ChannelCache.is_worthwhile(stack, scene.coverage.size)


def _summarise_block(
    scene: SurveyedScene, stack: Stack, keep: bool, block: Window, _: Progress
) -> tuple[list[Summary], list[Pixels]]:
    channels = scene.read_block(stack, list(range(len(stack.channels))), block)
    return list(map(Summary.of, channels)), channels if keep else []
