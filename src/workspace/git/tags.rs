//! Which tags of a repository are newer than another, going by the version in each name.

use semver::Prerelease;

/// A tag like `v1.2`, `money-2.0.0-rc.1` or `2024-01-05`.
struct VersionTag<'a> {
    /// What comes before the number. One repository may tag several packages, each with its own.
    prefix: &'a str,
    /// Without zeros at the end, so that `1.0` is `1`.
    numbers: Vec<u64>,
    prerelease: Prerelease,
}

impl<'a> VersionTag<'a> {
    fn parse(tag: &'a str) -> Option<Self> {
        let digits = || tag.match_indices(|c: char| c.is_ascii_digit()).map(|(at, _)| at);
        let follows_separator =
            |&at: &usize| at == 0 || tag[..at].ends_with(['v', 'V', '-', '_', '/', '@']);
        let (prefix, version) = tag.split_at(digits().find(follows_separator).or(digits().next())?);
        let version = version.split_once('+').map_or(version, |(version, _build)| version);
        let end = version.find(|c: char| !c.is_ascii_digit() && !".-_".contains(c));
        let (number, prerelease) = version.split_at(end.unwrap_or(version.len()));
        let numbers = number.split_terminator(['.', '-', '_']).map(|digits| digits.parse().ok());
        let mut numbers: Vec<u64> = numbers.collect::<Option<_>>()?;
        while numbers.pop_if(|last| *last == 0).is_some() {}
        Some(Self { prefix, numbers, prerelease: Prerelease::new(prerelease).ok()? })
    }

    /// A release comes after its pre-releases.
    fn rank(&self) -> (&[u64], &Prerelease) {
        (&self.numbers, &self.prerelease)
    }
}

/// The newest first. Pre-releases count only if `current` is one.
pub(super) fn newer_tags(current: &str, tags: &[String]) -> Vec<String> {
    let Some(current) = VersionTag::parse(current) else { return vec![] };
    let is_newer = |other: &VersionTag| {
        other.prefix == current.prefix
            && other.rank() > current.rank()
            && (other.prerelease.is_empty() || !current.prerelease.is_empty())
    };
    let parsed =
        tags.iter().filter_map(|tag| Some((VersionTag::parse(tag).filter(is_newer)?, tag)));
    let mut newer = Vec::from_iter(parsed);
    newer.sort_by(|(a, _), (b, _)| b.rank().cmp(&a.rank()));
    newer.into_iter().map(|(_, tag)| tag.clone()).collect()
}

#[test]
fn tags_are_ordered_by_version_within_one_family() {
    for (current, tags, newer) in [
        ("v1.9", "v1.10 v1.2 v1.9 v1.9.0 v1.9.1 v2 latest", "v2 v1.10 v1.9.1"),
        ("v1.0.0", "v1.0.0+build v2.0.0-rc.1 v2.0.0rc1 v1.0.0-rc.1 2.0.0 tax-v3.0", ""),
        ("v2.0-rc.2", "v2.0 v2.0-rc.10 v2.0-rc.1 v1.0", "v2.0 v2.0-rc.10"),
        ("utf8-v1.0", "utf8-v1.1 utf16-v2.0 v3.0", "utf8-v1.1"),
        ("2024-12-31", "2025-01-05 2024-02-01", "2025-01-05"),
        ("r9", "r10 r8", "r10"),
        ("stable", "v1 v2", ""),
        ("v1", "v99999999999999999999999 v1..2", ""),
    ] {
        let tags = Vec::from_iter(tags.split(' ').map(str::to_owned));
        assert_eq!(newer_tags(current, &tags).join(" "), newer, "{current}");
    }
}
