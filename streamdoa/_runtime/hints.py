"""What to tell a user whose microphones give nothing but zeros."""

UNMUTE = (
    "Check that the device is not muted. On macOS, allow your terminal to use the microphone, in "
    "System Settings > Privacy & Security > Microphone. On Linux, ALSA may have muted the channels "
    "of a reSpeaker XVF3800: run `amixer -c N cset numid=8 on,on,on,on,on,on`, with its card "
    "number N from `arecord -l`."
)
