"""What pyproject.toml cannot say: the C extension, and where recipes and profiles go."""

from pathlib import Path

from setuptools import Extension, find_packages, setup

# They sit at the top of the repository to be found and copied, but install inside the package.
DATA_PACKAGES = {"myoctl._recipes": "models", "myoctl._profiles": "devices"}

kernels = Extension(
    "myoctl.dsp._kernels",
    sources=sorted(str(path) for path in Path("myoctl/dsp/c").glob("*.c")),
    depends=sorted(str(path) for path in Path("myoctl/dsp/c").glob("*.h")),
    # No fused multiply-add, so that a threshold is crossed by the same samples on every CPU.
    extra_compile_args=Path("myoctl/dsp/c/flags").read_text().split(),
    py_limited_api=True,
)

setup(
    packages=[*find_packages(include=["myoctl", "myoctl.*"]), *DATA_PACKAGES],
    package_dir=DATA_PACKAGES,
    include_package_data=False,
    ext_modules=[kernels],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
