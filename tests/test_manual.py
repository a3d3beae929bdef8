"""The manual that the dialogs' Help button opens."""

import re
from zipfile import ZipFile


def test_the_zip_has_the_manual_and_its_links_lead_somewhere(dist, tmp_path):
    with ZipFile(next(dist.glob("*.zip"))) as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "attributeprofiles" / "help"
    reference = (folder / "algorithms.html").read_text()
    assert all(part in reference for part in ('id="trainclassify"', 'id="lfap"', "<table>"))
    broken = []
    for page in folder.iterdir():
        for path, place in re.findall(r'(?:href|src)="(?!\w+:)([^"#]*)#?([^"]*)', page.read_text()):
            target = folder / path if path else page
            if not target.exists() or (place and f'id="{place}"' not in target.read_text()):
                broken.append((page.name, path, place))
    assert broken == []
