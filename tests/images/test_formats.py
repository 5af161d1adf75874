import os
import struct
import sys
import zlib
from pathlib import Path

import imagecodecs
import matplotlib
import numpy as np
import pytest
import tifffile
from PIL import Image

from jaxfasc import images
from jaxfasc.images.formats.reader import headers

STACK = np.random.default_rng(0).integers(0, 4096, (2, 3, 2, 20, 30), np.uint16)  # T, Z, C, Y, X
PLANE = STACK[0, 0, 0]
BYTES = (PLANE // 16).astype(np.uint8)


def saved(path, pixels, **settings):
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, **settings)
    else:
        Image.fromarray(pixels).save(path, **settings)
    return path


@pytest.mark.quick
@pytest.mark.parametrize(
    "name, pixels, settings",
    [
        ("a.png", BYTES, {}),
        ("a.png", PLANE, {}),
        ("a.tif", PLANE, {"compression": "lzw", "byteorder": ">"}),
        ("a.tif", PLANE, {"bigtiff": True, "tile": (16, 16), "compression": "zlib"}),
        ("a.tif", PLANE.astype(np.float32) / 7, {}),
    ],
)
def test_values_are_kept(tmp_path, name, pixels, settings):
    image = images.read(saved(tmp_path / name, pixels, **settings))
    assert np.array_equal(image.pixels, pixels) and image.pixel_size is None


def imagej(unit, resolution):
    return {"imagej": True, "resolution": (resolution,) * 2, "metadata": {"unit": unit}}


@pytest.mark.parametrize(
    "name, settings, size",
    [
        ("a.tif", imagej("micron", 2), 0.5),
        ("a.tif", imagej("\\u00B5m", 0.25), 4),
        ("a.tif", imagej("nm", 1 / 250), 0.25),
        ("a.tif", imagej("inch", 300), None),
        ("a.tif", imagej("cm", 300 / 2.54), None),
        ("a.tif", imagej("pixel", 1), None),
        ("a.tif", {"resolution": (20000, 20000), "resolutionunit": "centimeter"}, 0.5),
        ("a.tif", {"resolution": (72, 72), "resolutionunit": "inch"}, None),
        ("a.ome.tif", {"metadata": {"PhysicalSizeX": 0.3, "PhysicalSizeY": 0.3}}, 0.3),
        ("a.ome.tif", {"metadata": {"PhysicalSizeX": 300, "PhysicalSizeXUnit": "nm"}}, 0.3),
        ("a.png", {"dpi": (50800, 50800)}, 0.5),
        ("a.png", {"dpi": (300, 300)}, None),
        ("a.jpg", {"dpi": (96, 96)}, None),
    ],
)
def test_pixel_sizes(tmp_path, name, settings, size):
    path = saved(tmp_path / name, BYTES, **settings)
    assert images.read(path).pixel_size == pytest.approx(size)
    assert images.read(path, pixel_size="650nm").pixel_size == pytest.approx(0.65)


@pytest.mark.parametrize(
    "name, axes, settings",
    [
        ("a.tif", "TZCYX", {"imagej": True}),
        ("a.tif", "TZCYX", {"imagej": True, "truncate": True}),
        ("a.ome.tif", "CTZYX", {"photometric": "minisblack", "compression": "zlib"}),
    ],
)
def test_a_stack_gives_one_channel_of_one_frame_summed_over_z(tmp_path, name, axes, settings):
    pixels = STACK.transpose(["TZCYX".index(axis) for axis in axes])
    path = saved(tmp_path / name, pixels, metadata={"axes": axes}, **settings)
    image = images.read(path, channel=1)
    assert np.array_equal(image.pixels, STACK[0, :, 1].sum(axis=0))
    assert "Frame 0 of 2" in image.notes[0] and "summed" in image.notes[1]
    assert np.array_equal(images.read(path, channel=0, frame=1, plane=2).pixels, STACK[1, 2, 0])
    with pytest.raises(ValueError, match="has no frame 2: choose from 0 to 1"):
        images.read(path, channel=0, frame=2)


def test_saturation_in_one_plane_is_not_lost_in_the_sum(tmp_path):
    planes = np.minimum(STACK[0, :, 0], 3500)
    image = images.read(saved(tmp_path / "a.tif", planes, imagej=True, metadata={"axes": "ZYX"}))
    assert np.array_equal(image.saturated, (planes == 3500).any(axis=0))


def test_channels_are_listed_and_chosen_by_name(tmp_path):
    metadata = {
        "axes": "CYX",
        "Channel": {"Name": ["DIC", "Tuj1"], "ContrastMethod": ["DIC", "Fluorescence"]},
        "Plane": {"ExposureTime": [5, 200], "ExposureTimeUnit": ["ms", "ms"]},
    }
    path = saved(tmp_path / "a.ome.tif", STACK[0, 0], metadata=metadata)
    with pytest.raises(ValueError, match=r"--channel, from 0 \(DIC\), 1 \(Tuj1\)"):
        images.read(path)
    with pytest.raises(ValueError, match="only fluorescence"):
        images.read(path, channel=0)
    image = images.read(path, channel="tuj1")
    assert np.array_equal(image.pixels, STACK[0, 0, 1])
    assert image.acquisition["exposure (s)"] == "0.2"


def test_pages_with_no_meaning_are_not_guessed(tmp_path):
    path = saved(tmp_path / "a.tif", STACK[0, 0], metadata=None)
    with pytest.raises(ValueError, match="has 2 pages"):
        images.read(path)
    assert np.array_equal(images.read(path, channel=1).pixels, STACK[0, 0, 1])
    assert np.array_equal(images.read(path, plane="sum").pixels, STACK[0, 0].sum(axis=0))


def test_a_plain_stack_is_not_summed_for_one_who_asks_for_a_frame(tmp_path):
    path = saved(tmp_path / "a.tif", STACK[0, :, 0], imagej=True, metadata={"axes": "ZYX"})
    for flag in ("frame", "channel"):
        with pytest.raises(ValueError, match=f"if they are {flag}s, choose one with --plane"):
            images.read(path, **{flag: 1})


@pytest.mark.parametrize("flag", ["channel", "frame", "plane", "series"])
def test_a_choice_that_the_file_does_not_offer_is_noted(tmp_path, flag):
    path = saved(tmp_path / "a.tif", PLANE)
    assert images.read(path, **{flag: 0}).notes == ()
    (note,) = images.read(path, **{flag: 2}).notes
    assert f"in place of {flag} 2" in note


def test_positions(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for plane in STACK[0, 0]:
            file.write(plane)
    with pytest.raises(ValueError, match="holds 2 images"):
        images.read(tmp_path / "a.ome.tif")
    assert np.array_equal(images.read(tmp_path / "a.ome.tif", series=1).pixels, STACK[0, 0, 1])


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_colours_of_one_dye_need_no_choice_and_of_two_do(tmp_path, name):
    green = np.dstack([BYTES // 3, BYTES, 0 * BYTES])
    assert np.array_equal(images.read(saved(tmp_path / name, green)).pixels, BYTES)
    path = saved(tmp_path / name, np.dstack([BYTES[::-1], BYTES, 0 * BYTES]))
    with pytest.raises(ValueError, match=r"0 \(red\), 1 \(green\), 2 \(blue\)"):
        images.read(path)
    assert np.array_equal(images.read(path, channel="red").pixels, BYTES[::-1])


@pytest.mark.parametrize("channel", [None, "green"])
@pytest.mark.parametrize("table", ["viridis", "inferno", "hot", "afmhot"])
def test_false_colours_are_refused(tmp_path, table, channel):
    colours = matplotlib.colormaps[table](BYTES, bytes=True)[..., :3]
    with pytest.raises(ValueError, match="false colours"):
        images.read(saved(tmp_path / "a.png", colours), channel=channel)


def test_colours_keep_16_bits_and_a_lookup_table_keeps_its_indices(tmp_path):
    path = tmp_path / "a.png"
    path.write_bytes(imagecodecs.png_encode(np.dstack([0 * PLANE, PLANE, 0 * PLANE])))
    assert np.array_equal(images.read(path).pixels, PLANE)
    fire = Image.fromarray(BYTES)
    fire.putpalette(np.clip(3 * np.arange(256)[:, None] - [0, 255, 510], 0, 255).ravel().tolist())
    fire.save(path)
    assert np.array_equal(images.read(path).pixels, BYTES)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_palette_gives_its_greys_and_not_their_numbers(tmp_path, name, is_shuffled):
    greys = np.random.default_rng(0).permutation(256) if is_shuffled else np.arange(256)
    image = Image.fromarray(BYTES)
    image.putpalette(greys.repeat(3).tolist())
    image.save(tmp_path / name)
    assert np.array_equal(images.read(tmp_path / name).pixels, greys[BYTES])


def test_a_lif_file(tmp_path):
    """Written from the layout that liffile reads, with two channels of 16 bits."""
    pytest.importorskip("liffile")
    planes = STACK[0, 0]
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="12" Unit="" Min="0" '
        f'Max="4095" NameOfMeasuredQuantity="" LUTName="{name}" IsLUTInverted="0" '
        f'BytesInc="{number * PLANE.nbytes}" BitInc="0"/>'
        for number, name in enumerate(["Blue", "Green"])
    )
    dimensions = "".join(
        f'<DimensionDescription DimID="{number}" NumberOfElements="{count}" Origin="0" '
        f'Length="{(count - 1) * 4e-7}" Unit="m" BitInc="0" BytesInc="{stride}"/>'
        for number, count, stride in [(1, 30, 2), (2, 20, 60)]
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Children>'
        f'<Element Name="field"><Data><Image><ImageDescription><Channels>{channels}</Channels>'
        f"<Dimensions>{dimensions}</Dimensions></ImageDescription></Image></Data>"
        f'<Memory Size="{planes.nbytes}" MemoryBlockID="block"/></Element>'
        "</Children></Element></LMSDataContainerHeader>"
    )
    content = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    content += struct.pack("<IIBQBI", 0x70, 24, 0x2A, planes.nbytes, 0x2A, 5)
    (tmp_path / "a.lif").write_bytes(content + "block".encode("utf-16-le") + planes.tobytes())
    image = images.read(tmp_path / "a.lif", channel="green")
    assert np.array_equal(image.pixels, planes[1]) and image.pixel_size == pytest.approx(0.4)


def nd2_record(name, value):
    head = bytes([len(name) + 1]) + f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        body = b"".join(nd2_record(*item) for item in value.items())
        sizes = struct.pack("<IQ", len(value), 13 + len(head) + len(body))
        return b"\x0b" + head + sizes + body + bytes(8 * len(value))
    if isinstance(value, str):
        return b"\x08" + head + f"{value}\0".encode("utf-16-le")
    kind, layout = (b"\x06", "<d") if isinstance(value, float) else (b"\x03", "<I")
    return kind + head + struct.pack(layout, value)


def nd2_file(chunks):
    def chunk(name, data):
        return struct.pack("<IIQ", 0x0ABECEDA, len(name), len(data)) + name + data

    content, index = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0")), b""
    for name, data in chunks.items():
        index += name.encode() + struct.pack("<QQ", len(content), len(data))
        content += chunk(name.encode().ljust(4072, b"\0"), data)
    index += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(content))
    return content + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index)


def test_an_nd2_file(tmp_path):
    """Written from the layout that nd2 reads: two positions, each a stack of two channels."""
    pytest.importorskip("nd2")
    sizes = {"uiWidth": 30, "uiHeight": 20, "uiWidthBytes": 120, "uiComp": 2, "uiSequenceCount": 6}
    depths = {"uiBpcInMemory": 16, "uiBpcSignificant": 12}
    probe = {"m_ExcitationSpectrum": {"uiCount": 0}, "m_EmissionSpectrum": {"uiCount": 0}}
    dyes = {name: {"sDescription": name, "pFluorescentProbe": probe} for name in ("DAPI", "Tuj1")}
    planes = {"uiCount": 2, "sPlaneNew": dyes}
    picture = {"bCalibrated": 1, "dCalibration": 0.4, "sPicturePlanes": planes}
    in_z = {"eType": 4, "uLoopPars": {"uiCount": 3}}
    points = {"Points": {"a": {"dPosX": 0.0}, "b": {"dPosX": 1.0}}}
    loops = {"eType": 2, "uLoopPars": points, "ppNextLevelEx": {"a": in_z}}
    chunks = {
        "ImageAttributesLV!": nd2_record("SLxImageAttributes", sizes | depths),
        "ImageMetadataSeqLV|0!": nd2_record("SLxPictureMetadata", picture),
        "ImageMetadataLV!": nd2_record("SLxExperiment", loops),
        "ImageTextInfoLV!": nd2_record("SLxImageTextInfo", {"TextInfoItem_6": "Exposure: 50 ms"}),
    }
    for number, frame in enumerate(STACK.reshape(6, 2, 20, 30)):
        chunks[f"ImageDataSeq|{number}!"] = bytes(8) + frame.transpose(1, 2, 0).tobytes()
    (tmp_path / "a.nd2").write_bytes(nd2_file(chunks))
    image = images.read(tmp_path / "a.nd2", channel="Tuj1", series=1)
    assert np.array_equal(image.pixels, STACK[1, :, 1].sum(axis=0)) and image.pixel_size == 0.4
    assert image.acquisition == {"exposure (of any channel)": "50 ms"}


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "zlib.tif", "stack.tif"])
@pytest.mark.parametrize("kept", [0, 0.01, 0.7])
def test_a_cut_file_is_named(tmp_path, name, kept):
    pixels = np.random.default_rng(0).integers(0, 256, (4, 100, 100), np.uint8)
    settings = {"zlib.tif": {"compression": "zlib"}, "stack.tif": {"imagej": True}}.get(name, {})
    path = saved(tmp_path / name, pixels if name == "stack.tif" else pixels[0], **settings)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name} cannot be read .* cut short or spoilt"):
        images.read(path, channel=0)


def test_a_png_file_that_ends_in_zeros_is_named(tmp_path):
    path = saved(tmp_path / "a.png", np.random.default_rng(0).poisson(20, (200, 200)).astype("u1"))
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    with pytest.raises(ValueError, match="a.png cannot be read .*checksum"):
        images.read(path)


@pytest.mark.parametrize("name, lost", [("a.ome.tif", 100), ("a.tif", 1500)])
def test_a_stack_that_has_lost_only_its_end_is_not_read_as_whole(tmp_path, name, lost):
    metadata = {"axes": "ZCYX"} if "ome" in name else None
    path = saved(tmp_path / name, STACK[0], metadata=metadata, compression="zlib")
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(ValueError, match="cut short or spoilt"):
        images.read(path, channel=0)


def test_too_many_pixels_are_refused_from_the_header(tmp_path):
    content = bytearray(saved(tmp_path / "a.png", BYTES).read_bytes())
    content[16:24] = struct.pack(">II", 60_000, 50_000)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(ValueError, match="60,000 by 50,000 pixels, more than the limit"):
        images.read(tmp_path / "a.png")


@pytest.mark.parametrize(
    "suffix, library, module",
    [("czi", "czifile", "zeiss"), ("nd2", "nd2", "nikon"), ("lif", "liffile", "leica")],
)
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, suffix, library, module):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"jaxfasc.images.formats.{module}", raising=False)
    (tmp_path / f"a.{suffix}").write_bytes(b"x")
    with pytest.raises(ValueError, match=r"jaxfasc\[microscopes\]"):
        images.read(tmp_path / f"a.{suffix}")


@pytest.mark.skipif("JAXFASC_IMAGES" not in os.environ, reason="needs the public images")
def test_public_images():
    folder = Path(os.environ["JAXFASC_IMAGES"])
    (header,) = headers(folder / "ipsc.czi")
    assert header["channels"] == ["DAPI", "Alexa Fluor 488"]
    axons = images.read(folder / "ipsc.czi", channel=1)
    assert axons.pixel_size == pytest.approx(0.3126, abs=1e-4)
    assert axons.acquisition["gain"] == "470"
    network = images.read(folder / "network_with_somata.tif")
    assert network.pixel_size == pytest.approx(0.461, abs=1e-3)
    nuclei = images.read(folder / "ipsc.czi", channel=0)
    found = images.measure([axons, nuclei, network, folder / "hyphae_bright_field.jpg"])
    assert len(found.images) == 1
    reasons = ["round things", "round things", "dark fibres"]
    assert all(text in each.reason for text, each in zip(reasons, found.refused, strict=True))
