//! The devices of this machine, and their limits.

use std::fmt;
use std::sync::{Arc, OnceLock};

use ocl::enums::{DeviceInfo, DeviceInfoResult};
use ocl::{Context, DeviceType, Platform};
use rosetta_backends::Settings;
use rosetta_backends::device::Strategy;
use rosetta_ir::{Error, ErrorKind, Result};

use crate::features::Features;
use crate::{fault, loader};

#[derive(Clone, Debug)]
pub struct Device {
    number: usize,
    pub name: String,
    /// Its platform's version, and its own driver's.
    pub driver: String,
    pub release: String,
    pub(crate) strategy: Strategy,
    pub(crate) id: ocl::Device,
    pub(crate) features: Features,
    pub(crate) units: usize,
    pub(crate) max_group_size: usize,
    pub(crate) local_bytes: u64,
    pub(crate) max_buffer_bytes: usize,
    platform: Platform,
    context: Arc<OnceLock<Result<Context>>>,
}

impl Device {
    /// None if there is no OpenCL library or driver.
    pub fn all() -> &'static [Device] {
        static DEVICES: OnceLock<Vec<Device>> = OnceLock::new();
        DEVICES.get_or_init(|| {
            let platforms = ocl::core::get_platform_ids().unwrap_or_default().into_iter().map(Platform::new);
            let ids = platforms.flat_map(|platform| {
                let ids = ocl::Device::list(platform, Some(DeviceType::ALL)).unwrap_or_default();
                ids.into_iter().map(move |id| (platform, id))
            });
            let devices = ids.filter_map(|(platform, id)| Device::describe(platform, id));
            devices.enumerate().map(|(number, device)| Device { number, ..device }).collect()
        })
    }

    /// The device with this number, or with this in its name; without a choice, the first GPU or else the first.
    pub fn choose(choice: Option<&str>) -> Result<Device> {
        let all = Device::all();
        if all.is_empty() {
            let lack = if loader::has_library() {
                "no OpenCL device is found"
            } else {
                "there is no OpenCL library"
            };
            return Err(Error::new(ErrorKind::MissingToolchain, lack));
        }
        let Some(choice) = choice else {
            return Ok(all.iter().find(|device| device.strategy == Strategy::Gpu).unwrap_or(&all[0]).clone());
        };
        let found = match choice.parse::<usize>() {
            Ok(number) => all.get(number),
            Err(_) => all.iter().find(|device| device.name.to_lowercase().contains(&choice.to_lowercase())),
        };
        found.cloned().ok_or_else(|| {
            let known: Vec<String> = all.iter().map(ToString::to_string).collect();
            Error::usage(format!("there is no OpenCL device `{choice}`")).with_help(known.join("; "))
        })
    }

    fn describe(platform: Platform, id: ocl::Device) -> Option<Device> {
        macro_rules! info {
            ($what:ident) => {
                match id.info(DeviceInfo::$what).ok()? {
                    DeviceInfoResult::$what(value) => value,
                    _ => return None,
                }
            };
        }
        Some(Device {
            number: 0,
            name: info!(Name).trim().into(),
            driver: platform.version().ok()?.split_whitespace().take(4).collect::<Vec<_>>().join(" "),
            release: info!(DriverVersion),
            strategy: if info!(Type).contains(DeviceType::GPU) { Strategy::Gpu } else { Strategy::Cpu },
            id,
            features: Features::of(&info!(Extensions)),
            units: info!(MaxComputeUnits).max(1) as usize,
            max_group_size: info!(MaxWorkGroupSize).min(*info!(MaxWorkItemSizes).first()?),
            local_bytes: info!(LocalMemSize),
            max_buffer_bytes: usize::try_from(info!(MaxMemAllocSize)).unwrap_or(usize::MAX),
            platform,
            context: Arc::default(),
        })
    }

    /// The settings for kernels that will run on this device.
    pub fn suit(&self, settings: Settings) -> Settings {
        let lacks_doubles = settings.lacks_doubles && !self.features.has_doubles;
        Settings { strategy: self.strategy, lacks_doubles, ..settings }
    }

    /// PoCL keeps what it builds, and would compile every kernel again to give a binary.
    pub fn caches_builds(&self) -> bool {
        self.driver.contains("PoCL")
    }

    /// Oclgrind loses track of uninitialised values in optimised code, and in a buffer that is used again.
    pub(crate) fn is_oclgrind(&self) -> bool {
        self.driver.contains("Oclgrind")
    }

    /// One context serves all programs, since a driver may take long to start.
    pub(crate) fn context(&self) -> Result<Context> {
        let create = || Context::builder().platform(self.platform).devices(self.id).build().map_err(fault);
        if self.is_oclgrind() { create() } else { self.context.get_or_init(create).clone() }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.strategy == Strategy::Gpu { "GPU" } else { "CPU" };
        let doubles = if self.features.has_doubles { "" } else { ", no doubles" };
        write!(f, "device {}: {} ({kind}, {} units{doubles})", self.number, self.name, self.units)
    }
}
