"""Scenes that each defeat a simpler model. Each gives its frames and where an object truly is."""

import cv2
import numpy as np
from skimage import data

from tests.support.footage import SIZE, film, noisy, pan, paste

GRID = np.dstack(np.meshgrid(*map(np.arange, SIZE))).astype(np.float32)


def empty(frames):
    return noisy(frames), np.zeros(frames.shape[:3], bool)


def texture(photograph, size=SIZE):
    return cv2.resize(photograph(), size, interpolation=cv2.INTER_AREA)[..., None].repeat(3, axis=2)


def near_pole():
    """A travelling camera passes a pole, and ground that comes ever nearer down the frame."""
    world, bark, frames = texture(data.gravel, (480, 180)), texture(data.grass), []
    nearness = 1.5 + 1.5 * np.linspace(0, 1, 180, dtype=np.float32)[:, None] ** 3
    for t in range(14):
        frames.append(cv2.remap(world, GRID[..., 0] + t * nearness, GRID[..., 1], cv2.INTER_LINEAR))
        frames[t][:, 200 - 4 * t : 250 - 4 * t] = bark[:, :50]
    return empty(np.stack(frames))


def followed():
    """The camera keeps an object still in the frame."""
    frames = film(12, lambda t: (5 * t - 60, 0, 1, 0))
    truth = paste(frames, lambda t: (130, 60), 60)
    return noisy(frames), truth


def camouflaged():
    """A followed patch of the same gravel as the ground."""
    ground = texture(data.gravel, (420, 420))
    frames = np.stack([ground[:180, 5 * t : 5 * t + 320] for t in range(14)])
    truth = np.zeros(frames.shape[:3], bool)
    frames[:, 60:120, 120:200], truth[:, 60:120, 120:200] = ground[300:360, 100:180], True
    return noisy(frames), truth


def close_up():
    """A followed object covers half of the frame."""
    frames = film(10, lambda t: (3 * t, 0, 1, 0), data.astronaut)
    truth = np.zeros(frames.shape[:3], bool)
    truth[:, 22:158, 54:266] = True
    frames[:, truth[0]] = film(1, photograph=data.chelsea)[0, truth[0]]
    return noisy(frames), truth


def creeping():
    """An object moves a twentieth of a pixel a frame, from the start."""
    frames = film(24)
    layer = np.zeros((1, *frames.shape[1:]), np.uint8)
    shape = paste(layer, lambda t: (140, 70), 24)[0]
    layer = np.dstack([layer[0], shape]).astype(np.float32)
    truth = np.zeros(frames.shape[:3], bool)
    for t, frame in enumerate(frames):
        large = cv2.resize(layer, None, fx=20, fy=1, interpolation=cv2.INTER_NEAREST)
        moved = cv2.resize(np.roll(large, t, axis=1), SIZE, interpolation=cv2.INTER_AREA)
        frame[:], truth[t] = frame * (1 - moved[..., 3:]) + moved[..., :3], moved[..., 3] > 0.5
    return noisy(frames, 1), truth


def pausing():
    """An object of the ground's own colours stops, so only its place tells it from the ground."""
    ground = texture(data.gravel)
    frames, truth = np.stack([ground] * 30), np.zeros((30, 180, 320), bool)
    for t in range(30):
        place = np.s_[t, 70:110, 6 * min(t, 12) : 6 * min(t, 12) + 40]
        frames[place], truth[place] = ground[130:170, 200:240], True
    return noisy(frames), truth


def slotted():
    """A followed object with two slots, through which the ground shows."""
    ground = texture(data.gravel, (420, 420))
    frames = np.stack([ground[:180, 5 * t : 5 * t + 320] for t in range(14)])
    truth = np.zeros(frames.shape[:3], bool)
    truth[:, 50:130, 110:210] = True
    truth[:, 65:115, 130:145] = truth[:, 65:115, 170:185] = False
    frames[:, truth[0]] = ground[240:, :320][truth[0]]
    return noisy(frames), truth


def buoy():
    """A white object that moves less than the water round it."""
    frames, rng, water = film(14), np.random.default_rng(0), texture(data.gravel) // 2 + 40
    truth = np.zeros(frames.shape[:3], bool)
    for t in range(14):
        ripples = cv2.resize(rng.normal(0, 1.5, (12, 16, 2)).astype(np.float32), SIZE)
        frames[t] = cv2.remap(water, GRID + ripples, None, cv2.INTER_LINEAR, None, 1)
        frames[t, 70:110, 140 + t // 2 : 180 + t // 2] = 240
        truth[t, 70:110, 140 + t // 2 : 180 + t // 2] = True
    return noisy(frames), truth


def flutter():
    """Leaves shake to and fro, in one part of the picture."""
    frames, leaves = film(20), texture(data.grass)
    for t, frame in enumerate(frames):
        frame[50:120, 100:200] = np.roll(leaves, (0, 1, 0, -1)[t % 4], axis=1)[50:120, 100:200]
    return empty(frames)


def blank_wall():
    """Half of the picture has nothing but noise, so its flow is wild."""
    frames = film(16, pan)
    frames[:, :, 140:] = 120
    return noisy(frames, 6), np.zeros(frames.shape[:3], bool)


def rain():
    frames, rng = film(20) // 2, np.random.default_rng(0)
    for frame in frames:
        for x, y in rng.integers(0, SIZE, (12, 2)).tolist():
            cv2.line(frame, (x, y), (x + 4, y + 24), (220, 220, 220), 2)
    return empty(frames)


def mains_bands():
    rows = np.arange(180)[:, None, None]
    gains = [1 - 0.35 * np.sin(np.pi * (rows / 40 - 0.08 * t)) ** 2 for t in range(20)]
    return empty(film(20) * gains)


def crossing():
    frames = film(5, pan)
    truth = paste(frames, lambda t: (60 + 4 * t, 70))
    return noisy(frames), truth


def doubled(times=2):
    frames, truth = camouflaged()
    return noisy(frames[:10].repeat(times, axis=0), 0.7), truth[:10].repeat(times, axis=0)


def tripled():
    return doubled(3)


def turning():
    """A disc that turns by 0.04 radians a frame, its place, and its motion less the camera's."""
    frames, pattern = film(12, lambda t: (3 * t, 0, 1, 0)), texture(data.gravel)
    offsets = GRID - (160, 90)
    disc = np.hypot(offsets[..., 0], offsets[..., 1]) < 40
    for t, frame in enumerate(frames):
        turn = cv2.getRotationMatrix2D((160, 90), np.degrees(0.04 * t), 1)
        frame[disc] = cv2.warpAffine(pattern, turn, SIZE)[disc]
    return noisy(frames, 8), disc, offsets[..., ::-1] * (0.04, -0.04) + (3, 0)


def doorbell():
    """Someone walks up to a still camera, until he fills more than half of the picture."""
    frames, coat = film(30), film(1, photograph=data.chelsea)[0]
    truth = np.zeros(frames.shape[:3], bool)
    for t, frame in enumerate(frames):
        scale = 0.3 + 0.7 * min(t, 20) / 20
        placing = np.array([[scale, 0, 160 * (1 - scale) + t], [0, scale, 180 * (1 - scale)]])
        body = (np.hypot((GRID[..., 0] - 140) / 110, (GRID[..., 1] - 150) / 170) < 1) * np.uint8(1)
        truth[t] = cv2.warpAffine(body, placing, SIZE)
        frame[truth[t]] = cv2.warpAffine(coat, placing, SIZE)[truth[t]]
    return noisy(frames), truth


def standing_first():
    """Someone is in view from the first frame, and stands for a second before he walks."""
    frames = film(50, photograph=data.astronaut)
    truth = paste(frames, lambda t: (60 + 3 * max(t - 22, 0), 70))
    return noisy(frames), truth


def under_clouds():
    """Tiny walkers, over whom the shadows of clouds pass."""
    frames, rng = np.stack([texture(data.grass) // 3 + 90] * 30), np.random.default_rng(0)
    walkers = [paste(frames, lambda t, y=y: (2 * y + t, y), 8, y) for y in (30, 80, 130)]
    sky = cv2.resize(rng.normal(0, 1, (4, 9)), (480, 180), interpolation=cv2.INTER_CUBIC)
    shade = np.stack([1 - 0.4 * sky[:, 3 * t : 3 * t + 320].clip(0, 1) for t in range(30)])
    return noisy(frames * shade[..., None]), np.any(walkers, axis=0)


def behind_rocks():
    """The camera follows an object, while rocks that are much nearer sweep past."""
    frames, stone = film(20, lambda t: (2 * t, 0, 1, 0)), texture(data.gravel, (640, 180))
    truth = paste(frames, lambda t: (140, 50))
    skyline = 145 + 25 * np.sin(np.arange(640) / 30)
    rocks = np.arange(180)[:, None] > skyline
    for t, frame in enumerate(frames):
        view = np.s_[:, 7 * t : 7 * t + 320]
        frame[rocks[view]] = stone[view][rocks[view]]
    return noisy(frames), truth


def time_lapse():
    """A visitor jumps by more than its own size between pictures."""
    frames = film(16)
    truth = paste(frames, lambda t: (70 * t - 680, 70 + 10 * (t % 2)))
    return noisy(frames), truth


def lamp():
    """A pool of light comes on, and stays."""
    frames = film(40, photograph=data.astronaut) * 0.4
    pool = (3 - np.hypot(GRID[..., 0] - 200, GRID[..., 1] - 100) / 20).clip(0, 1)
    frames[10:] *= 1 + 1.2 * pool[..., None]
    return empty(frames)


def snow():
    frames, rng = film(20) // 2, np.random.default_rng(0)
    starts, speeds = rng.uniform(0, SIZE, (60, 2)), rng.normal((1, 5), 1, (60, 2))
    for t, frame in enumerate(frames):
        for place in ((starts + t * speeds) % SIZE).astype(int).tolist():
            cv2.circle(frame, place, 1, (230, 230, 230), -1, cv2.LINE_AA)
    return empty(frames)


def burnt_in_clock():
    frames = film(20, pan)
    for t, frame in enumerate(frames):
        cv2.putText(frame, f"GATE 12:30:{t // 4:02}", (8, 16), 0, 0.5, (255, 255, 255))
    return empty(frames)
