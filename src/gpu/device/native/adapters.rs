//! Chooses among a machine's adapters.
//!
//! Vulkan ignores `CUDA_VISIBLE_DEVICES`, so it is read here. CUDA itself is not asked, because a process that has
//! started it can no longer fork children that use it.

use std::env;

use wgpu::{AdapterInfo, Backend, DeviceType};

use super::drivers::check_not_forked;
use crate::Error;

/// The vendors whose cards `CUDA_VISIBLE_DEVICES` numbers: NVIDIA, or on a machine without its cards, AMD.
const VENDORS: [u32; 2] = [0x10de, 0x1002];

#[derive(Clone, Debug)]
struct Card {
    /// Its place in wgpu's list.
    index: usize,
    info: AdapterInfo,
    /// In hexadecimal, or empty if the driver gives none.
    uuid: String,
}

impl Card {
    fn has_uuid(&self, start: &str) -> bool {
        self.uuid.starts_with(&start.replace('-', "").to_lowercase())
    }
}

/// What the environment says.
#[derive(Debug, Default)]
struct Wishes {
    visible: Option<String>,
    rank: usize,
    low_power: bool,
}

pub(in super::super) async fn find_adapter(
    instance: fn() -> wgpu::Instance,
    name: Option<&str>,
) -> Result<wgpu::Adapter, Error> {
    check_not_forked()?;
    let mut adapters = instance().enumerate_adapters(wgpu::Backends::all()).await;
    let cards = adapters.iter().enumerate();
    let cards = cards.map(|(index, adapter)| Card { index, info: adapter.get_info(), uuid: uuid(adapter) });
    let wishes = Wishes {
        visible: env::var("CUDA_VISIBLE_DEVICES").ok(),
        rank: env::var("LOCAL_RANK").ok().and_then(|rank| rank.parse().ok()).unwrap_or(0),
        low_power: wgpu::PowerPreference::from_env() == Some(wgpu::PowerPreference::LowPower),
    };
    let cards = ordered(cards.collect(), wishes.low_power);
    let chosen = match (name, env::var("WGPU_ADAPTER_NAME")) {
        (Some(name), _) => named(&cards, name, &wishes).map_err(|reason| Error::invalid("device", reason)),
        (None, Ok(name)) => containing(&cards, &name, &wishes)
            .ok_or_else(|| Error::NoAdapter(format!("none is named {name:?}"))),
        (None, Err(_)) => by_default(&cards, &wishes),
    };
    Ok(adapters.swap_remove(chosen?.index))
}

/// Each card once, the preferred kind first, and within a kind by PCI address, as `nvidia-smi` has them.
fn ordered(mut cards: Vec<Card>, low_power: bool) -> Vec<Card> {
    // Windows lists a card under both APIs, and only DX12 can lack a good shader compiler.
    let model = |card: &Card| (card.info.vendor, card.info.device);
    let on_vulkan: Vec<_> =
        cards.iter().filter(|card| card.info.backend == Backend::Vulkan).map(model).collect();
    cards.retain(|card| card.info.backend != Backend::Dx12 || !on_vulkan.contains(&model(card)));
    cards.sort_by_cached_key(|Card { info, .. }| {
        let kind = match info.device_type {
            DeviceType::DiscreteGpu => u8::from(low_power),
            DeviceType::IntegratedGpu => u8::from(!low_power),
            DeviceType::Other | DeviceType::VirtualGpu => 2,
            DeviceType::Cpu => 3,
        };
        (kind, info.vendor != VENDORS[0], info.device_pci_bus_id.clone())
    });
    cards
}

/// The cards that this process may use, in the order in which it counts them.
fn visible<'a>(cards: &'a [Card], wishes: &Wishes) -> Vec<&'a Card> {
    let of = |vendor| cards.iter().filter(move |card| card.info.vendor == vendor);
    let vendor = VENDORS.into_iter().find(|&vendor| of(vendor).next().is_some());
    let Some((list, vendor)) = wishes.visible.as_ref().zip(vendor) else { return cards.iter().collect() };
    // As in CUDA, the list ends at the first entry that names no card.
    let listed = list.split(',').map(str::trim).map_while(|entry| match entry.strip_prefix("GPU-") {
        Some(start) => of(vendor).find(|card| card.has_uuid(start)),
        None => of(vendor).nth(entry.parse().ok()?),
    });
    listed.chain(cards.iter().filter(|card| card.info.device_type == DeviceType::Cpu)).collect()
}

fn by_default<'a>(cards: &'a [Card], wishes: &Wishes) -> Result<&'a Card, Error> {
    let mut equals = visible(cards, wishes);
    let Some(kind) = equals.first().map(|first| (first.info.device_type, first.info.vendor)) else {
        let reason =
            if cards.is_empty() { "no driver offers one" } else { "CUDA_VISIBLE_DEVICES hides them all" };
        return Err(Error::NoAdapter(reason.into()));
    };
    equals.retain(|card| (card.info.device_type, card.info.vendor) == kind);
    Ok(equals[wishes.rank % equals.len()])
}

/// The first card, of those that are visible if possible, whose name has this `part`.
fn containing<'a>(cards: &'a [Card], part: &str, wishes: &Wishes) -> Option<&'a Card> {
    let mut all = visible(cards, wishes).into_iter().chain(cards);
    all.find(|card| card.info.name.to_lowercase().contains(&part.to_lowercase()))
}

fn named<'a>(cards: &'a [Card], name: &str, wishes: &Wishes) -> Result<&'a Card, String> {
    let (visible, name) = (visible(cards, wishes), name.trim().to_lowercase());
    let by_number = |number: &str| visible.get(number.parse::<usize>().ok()?).copied();
    // `nvidia-smi` writes a longer domain than Vulkan does, and `lspci` none.
    let at_address = |Card { info, .. }: &&Card| {
        let own = &info.device_pci_bus_id;
        name.contains(':') && !own.is_empty() && (own.ends_with(&name) || name.ends_with(own))
    };
    let found = match if name == "cuda" { Some("0") } else { name.strip_prefix("cuda:") } {
        Some(number) => by_number(number).filter(|card| VENDORS.contains(&card.info.vendor)),
        // A longer number is part of a name, such as 4090.
        None if name.len() <= 2 && name.bytes().all(|byte| byte.is_ascii_digit()) => by_number(&name),
        None if name.starts_with("gpu-") => cards.iter().find(|card| card.has_uuid(&name[4..])),
        None => cards.iter().find(at_address).or_else(|| containing(cards, &name, wishes)),
    };
    found.ok_or_else(|| {
        let lines = visible.iter().enumerate().map(|(number, Card { info, .. })| {
            format!("{number} is {} {}", info.name, info.device_pci_bus_id).trim_end().to_owned()
        });
        let list = lines.reduce(|list, line| format!("{list}; {line}"));
        format!("there is no adapter {name:?}: {}", list.as_deref().unwrap_or("none is visible"))
    })
}

/// Vulkan gives an NVIDIA card the UUID that CUDA does.
#[cfg(any(target_os = "linux", windows))]
fn uuid(adapter: &wgpu::Adapter) -> String {
    use ash::vk;

    // SAFETY: the adapter is only asked for its properties.
    let Some(raw) = (unsafe { adapter.as_hal::<wgpu::hal::api::Vulkan>() }) else { return String::new() };
    let (instance, mut ids) = (raw.shared_instance(), vk::PhysicalDeviceIDProperties::default());
    if instance.instance_api_version() >= vk::API_VERSION_1_1 {
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
        // SAFETY: the device is this instance's, whose version has the call.
        unsafe {
            instance
                .raw_instance()
                .get_physical_device_properties2(raw.raw_physical_device(), &mut properties)
        };
    }
    format!("{:032x}", u128::from_be_bytes(ids.device_uuid))
}

#[cfg(not(any(target_os = "linux", windows)))]
fn uuid(_: &wgpu::Adapter) -> String {
    String::new()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In the order of a driver's list: 0 is integrated, 1 to 3 are cards in reverse PCI order, 4 is software,
    /// and 5 is a card again under DX12.
    fn server() -> Vec<Card> {
        let card = |(index, (name, vendor, device_type, bus, backend)): (usize, (&str, u32, _, &str, _))| {
            let device_pci_bus_id = if bus.is_empty() { String::new() } else { format!("0000:{bus}:00.0") };
            let mut info = AdapterInfo::new(device_type, backend);
            (info.name, info.vendor, info.device_pci_bus_id) = (name.into(), vendor, device_pci_bus_id);
            Card { index, info, uuid: format!("{bus}34567890ab") }
        };
        let cards = [
            ("Intel UHD 770", 0x8086, DeviceType::IntegratedGpu, "00", Backend::Vulkan),
            ("NVIDIA RTX 4090", 0x10de, DeviceType::DiscreteGpu, "c1", Backend::Vulkan),
            ("NVIDIA RTX 4090", 0x10de, DeviceType::DiscreteGpu, "81", Backend::Vulkan),
            ("NVIDIA RTX 4090", 0x10de, DeviceType::DiscreteGpu, "41", Backend::Vulkan),
            ("llvmpipe", 0x10005, DeviceType::Cpu, "", Backend::Vulkan),
            ("NVIDIA RTX 4090", 0x10de, DeviceType::DiscreteGpu, "01", Backend::Dx12),
        ];
        cards.into_iter().enumerate().map(card).collect()
    }

    fn wishes(visible: Option<&str>, rank: usize) -> Wishes {
        Wishes { visible: visible.map(str::to_owned), rank, low_power: false }
    }

    #[test]
    fn the_default_stays_within_the_visible_cards_and_follows_the_rank() {
        let cards = ordered(server(), false);
        for (visible, rank, expected) in [
            (None, 0, 3),
            (None, 2, 1),
            (None, 4, 2),
            (Some("1"), 0, 2),
            (Some("1"), 1, 2),
            (Some("2, 0"), 0, 1),
            (Some("2,0"), 1, 3),
            (Some("GPU-81345678-90"), 0, 2),
            (Some("2,-1,0"), 1, 1),
            (Some(""), 0, 4),
            (Some("7"), 0, 4),
            (Some("MIG-81345678"), 0, 4),
        ] {
            let found = by_default(&cards, &wishes(visible, rank)).unwrap().index;
            assert_eq!(found, expected, "{visible:?}, rank {rank}");
        }
        let hidden = by_default(&cards[..4], &wishes(Some(""), 0)).unwrap_err();
        assert!(hidden.to_string().contains("CUDA_VISIBLE_DEVICES"), "{hidden}");
        assert_eq!(by_default(&ordered(server(), true), &Wishes::default()).unwrap().index, 0);
        // The variable says nothing of other makers' cards.
        assert_eq!(by_default(&server()[..1], &wishes(Some("1"), 0)).unwrap().index, 0);
    }

    #[test]
    fn a_card_is_named_by_number_address_or_name() {
        let cards = ordered(server(), false);
        for (visible, name, expected) in [
            (None, "1", 2),
            (None, "3", 0),
            (Some("2,1"), "cuda:1", 2),
            (Some("2,1"), "4090", 1),
            (Some("2"), "41:00.0", 3),
            (None, "00000000:C1:00.0", 1),
            (Some("2"), "GPU-81345678-90AB", 2),
            (Some("2"), "intel", 0),
        ] {
            assert_eq!(named(&cards, name, &wishes(visible, 0)).unwrap().index, expected, "{name}");
        }
        for name in ["cuda:1", "2", "40", "radeon", ""] {
            let message = named(&cards, name, &wishes(Some("2"), 0)).unwrap_err();
            assert!(message.ends_with("0 is NVIDIA RTX 4090 0000:c1:00.0; 1 is llvmpipe"), "{message}");
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_vulkan_adapter_has_a_uuid() {
        let instance = || wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let found = uuid(&pollster::block_on(find_adapter(instance, None)).unwrap());
        assert!(found.len() == 32 && found.contains(|digit| digit != '0'), "{found}");
    }
}
