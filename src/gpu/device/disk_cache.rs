//! Keeps compiled pipelines on disk, where the driver can hand them over, so that a shape is compiled once
//! and not once a process. Any failure here only costs that compilation.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::PathBuf,
    time::Duration,
};

/// Where one adapter's pipelines are kept.
#[derive(Clone, Debug)]
pub(crate) struct DiskCache {
    pub folder: PathBuf,
    /// A pipeline that compiles faster than this is not worth a file.
    pub worth_keeping: Duration,
}

/// One pipeline's file, and the driver's cache that was filled from it.
pub(super) struct Entry {
    path: PathBuf,
    pub cache: wgpu::PipelineCache,
    known: Option<Vec<u8>>,
    worth_keeping: Duration,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl DiskCache {
    /// The folder that `WGQP_CACHE` names, unless that is empty, or else one in the user's cache.
    pub fn of(device: &wgpu::Device) -> Option<Self> {
        let folder =
            env::var_os("WGQP_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("wgqp")))?;
        let wanted =
            !folder.as_os_str().is_empty() && device.features().contains(wgpu::Features::PIPELINE_CACHE);
        let adapter = wgpu::util::pipeline_cache_key(&device.adapter_info()).filter(|_| wanted)?;
        Some(Self { folder: folder.join(adapter), worth_keeping: Duration::from_millis(100) })
    }

    pub(super) fn open(&self, device: &wgpu::Device, source: &str, entry: &str) -> Entry {
        let path = self.folder.join(format!("{:016x}", digest((source, entry))));
        let known = fs::read(&path).ok().and_then(|bytes| {
            let (sum, data) = bytes.split_first_chunk()?;
            (u64::from_le_bytes(*sum) == digest(data)).then(|| data.to_vec())
        });
        let descriptor =
            wgpu::PipelineCacheDescriptor { label: None, data: known.as_deref(), fallback: true };
        // SAFETY: the data's checksum shows that `Entry::save` wrote it, whole, from `get_data`, and the folder
        // is that of adapters with this one's key.
        let cache = unsafe { device.create_pipeline_cache(&descriptor) };
        Entry { cache, path, known, worth_keeping: self.worth_keeping }
    }
}

impl Entry {
    /// Saves what the driver has added, if the pipeline `took` long.
    pub fn save(self, took: Duration) -> Option<()> {
        let data = self
            .cache
            .get_data()
            .filter(|data| took > self.worth_keeping && self.known.as_ref() != Some(data))?;
        fs::create_dir_all(self.path.parent()?).ok()?;
        // Another process may be writing it too. If the two mix, the checksum fails.
        fs::write(&self.path, [&digest(&data[..]).to_le_bytes(), &data[..]].concat()).ok()
    }
}
